"""The table of a series of runs, with the best match of the observations first."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy.table import QTable

from alphard.formats.versions import FORMAT_VERSION

_MAGNITUDES = 2.5 / math.log(10)  # per relative difference
_UNITS = {
    "ni56": "solMass",
    "kinetic_energy": "erg",
    "peak_time": "d",
    "peak_luminosity": "erg/s",
    "B_peak": "mag",
    "V_peak": "mag",
    "B_dm15": "mag",
    "misfit": "mag",
    "photometry_rms": "mag",
    "distance": "Mpc",
}


class Entry(NamedTuple):
    name: str
    values: Mapping[str, str]
    summary: Mapping[str, Any] | None  # unless the run failed
    comparison: Mapping[str, Any] | None
    remark: str


def ranked_table(entries: Sequence[Entry]) -> QTable:
    """Runs that have not converged, or that could not be compared, come last."""
    rows = [_row(entry) for entry in entries]
    if any(entry.comparison for entry in entries):
        rows.sort(
            key=lambda row: (row["status"] != "converged", np.nan_to_num(row["misfit"], nan=np.inf))
        )
    table = QTable(rows=rows, meta={"format_version": FORMAT_VERSION})
    for name in table.colnames:
        if table[name].dtype.kind == "f" and np.isnan(table[name]).all():
            table.remove_column(name)
        elif name in _UNITS:
            table[name].unit = _UNITS[name]
    return table


def _row(entry: Entry) -> dict[str, Any]:
    run, seen = entry.summary or {}, entry.comparison or {}
    bands, photometry = run.get("bands", {}), seen.get("photometry", {})
    spectra = [one["rms"] for one in seen.get("spectra", ())]
    spectra_rms = math.sqrt(np.mean(np.square(spectra))) if spectra else None
    parts = [photometry.get("rms_mag"), spectra_rms and _MAGNITUDES * spectra_rms]
    known = [part for part in parts if part is not None]
    figures = {
        "misfit": math.sqrt(np.mean(np.square(known))) if known else None,
        "photometry_rms": parts[0],
        "points": photometry.get("points"),
        "spectra_rms": spectra_rms,
        "distance": seen.get("distance_mpc"),
        "explosion_mjd": seen.get("explosion_mjd", {}).get("value"),
        "ni56": run.get("flow", run).get("ni56_msun"),
        "kinetic_energy": run.get("kinetic_energy_erg"),
        "peak_time": run.get("peak_time_d"),
        "peak_luminosity": run.get("peak_luminosity_erg_s"),
        "B_peak": (bands.get("B") or {}).get("peak_mag"),
        "V_peak": (bands.get("V") or {}).get("peak_mag"),
        "B_dm15": (bands.get("B") or {}).get("dm15"),
    }
    status = ("converged" if run["converged"] else "not converged") if run else "failed"
    numbers = {name: math.nan if value is None else float(value) for name, value in figures.items()}
    return {**entry.values, "status": status, **numbers, "run": entry.name, "remark": entry.remark}
