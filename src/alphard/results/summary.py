"""A run's headline figures, and what its user must be told."""

import math
from typing import Any

import numpy as np
import xarray as xr

from alphard.base.arrays import Floats
from alphard.base.constants import DAY, M_SUN
from alphard.model.matter import ExpandingMatter
from alphard.results.encounter import encounter_failures, encounter_figures
from alphard.results.explosion import explosion_failures, explosion_figures, explosion_notes
from alphard.results.flow import after_breakout, flow_failures, flow_figures, flow_notes
from alphard.results.peaks import find_peak
from alphard.results.spectra import spectra_failures, spectra_figures, spectra_notes
from alphard.results.views import views_failures, views_figures, views_notes
from alphard.results.wind import wind_failures, wind_figures, wind_notes

Summary = dict[str, Any]

_LARGEST_NOISE = 0.05  # of the total heating: beyond it, the gamma rays have not converged
_LARGEST_ENERGY_ERROR = 0.03
_LARGEST_REDUCTION_ERROR = 0.02


def model_figures(ejecta: ExpandingMatter) -> Summary:
    return {
        "model": ejecta.name,
        "mass_msun": ejecta.total_mass / M_SUN,
        "kinetic_energy_erg": float(ejecta.kinetic_energy),
        "ni56_msun": ejecta.isotope_mass("Ni56") / M_SUN,
        "time_d": ejecta.time / DAY,
        "cells": ejecta.density.size,
    }


def stage_of(data: xr.Dataset) -> str:
    """The last stage of the run."""
    if "wind_radius" in data:
        return "wind"
    if "encounter_time" in data:
        return "encounter"
    marks = {"spectrum": "spectrum_time", "lightcurve": "L_bol", "gamma": "gamma_time"}
    return next((stage for stage, name in marks.items() if name in data), "explosion")


def summarize(data: xr.Dataset) -> Summary:
    """`failures` says why the run has not converged, and `notes` what else to know."""
    figures: Summary = {}
    failures, notes = [], []
    if "wind_radius" in data:
        wind = wind_figures(data)
        figures = {"energy_error": wind["flux_error"], "wind": wind}
        failures, notes = wind_failures(wind), wind_notes(wind)
    if "encounter_time" in data:
        encounter = encounter_figures(data)
        figures = {"energy_error": encounter["energy_error"], "encounter": encounter}
        failures = encounter_failures(encounter)
    if "explosion_time" in data:
        explosion = explosion_figures(data)
        figures = {"energy_error": explosion["energy_error"], "explosion": explosion}
        failures += explosion_failures(explosion)
        notes += explosion_notes(data, explosion)
    if "flow_time" in data:
        flow = flow_figures(data)
        figures |= _peak_figures(after_breakout(data)) | _effort(data) | {"flow": flow}
        figures["energy_error"] = max(figures.get("energy_error", 0.0), flow["energy_error"])
        failures += flow_failures(flow) + _failures(data)
        notes += flow_notes(data, flow)
    elif "gamma_time" in data:
        figures |= _lightcurve_figures(data) if "L_bol" in data else _gamma_figures(data)
        failures += _failures(data)
        notes += _notes(data, figures)
    if "spectrum_time" in data:
        spectra = figures["spectra"] = spectra_figures(data)
        errors = [figures.get("energy_error", 0.0), *(one["flux_error"] for one in spectra)]
        figures["energy_error"] = np.max(errors)
        failures += spectra_failures(spectra)
        notes += spectra_notes(spectra)
    if "view_time" in data:
        views = figures["views"] = views_figures(data)
        failures += views_failures(views)
        notes += views_notes(views)
    return _strict({"converged": not failures, "failures": failures, "notes": notes} | figures)


def _lightcurve_figures(data: xr.Dataset) -> Summary:
    errors = {
        "energy_error": np.max(np.abs(data.katz_error.values)),
        "observer_energy_error": data.observer_energy_error.item(),
    }
    return errors | _effort(data) | _peak_figures(data)


def _effort(data: xr.Dataset) -> Summary:
    """Of the iteration, which grey light does without."""
    if "step_time" not in data:
        return {}
    return {
        "reduction_error": data.step_reduction_error.values.max(),
        "steps": data.step_time.size,
        "iterations": data.step_iterations.values.sum(),
        "unconverged_steps": (~data.step_converged.values).sum(),
    }


def _peak_figures(data: xr.Dataset) -> Summary:
    time = data.time.values
    peak = find_peak(time, data.L_bol.values)
    return {
        "peak_time_d": peak and peak.time,
        "peak_luminosity_erg_s": peak and peak.luminosity,
        "peak_at_end": peak and peak.at_end,
        "bands": {
            band: _band_figures(time, data.magnitude.sel(band=band).values)
            for band in data.band.values.tolist()
        },
    }


def _band_figures(time: Floats, magnitude: Floats) -> Summary | None:
    peak = find_peak(time, 10 ** (-0.4 * magnitude))
    if peak is None:
        return None
    brightest = -2.5 * math.log10(peak.luminosity)
    later = np.interp(peak.time + 15, time, magnitude, right=np.nan)
    return {
        "peak_time_d": peak.time,
        "peak_mag": brightest,
        "peak_at_end": peak.at_end,
        "dm15": None if peak.at_end else later - brightest,
    }


def _gamma_figures(data: xr.Dataset) -> Summary:
    deposited = data.gamma_deposited / data.gamma_decay
    escaping = data.gamma_escaping / data.gamma_decay
    imbalance = np.abs(
        (deposited + escaping + data.positrons_escaping / data.gamma_decay).values - 1
    )
    return {
        "energy_error": imbalance.max(where=data.gamma_decay.values != 0, initial=0),
        "times_d": list(data.gamma_time.values),
        "deposited_erg_s": list(data.gamma_deposited.values),
        "deposited_fraction": list(deposited.values),
        "escaping_fraction": list(escaping.values),
    }


def _failures(data: xr.Dataset) -> list[str]:
    faults = []
    if "gamma_deposited_noise" in data:
        noisy = ~(data.gamma_deposited_noise <= _LARGEST_NOISE * data.gamma_deposited)
        cause = f"The gamma rays' heating is uncertain by more than {_LARGEST_NOISE:.0%} at {{}}."
        faults.append((noisy, f"{cause} Raise gamma.packets."))
    if "step_converged" in data:
        cause = "The iteration did not converge at {}, and later times inherit the error."
        remedy = "Try a higher solver.max_iterations or a smaller grid.time_step."
        faults.append((~data.step_converged, f"{cause} {remedy}"))
    if "L_bol" in data:
        is_sound = (data.L_bol >= 0) & (data.L_bol < np.inf)
        faults.append((~is_sound, "The luminosity is negative or not finite at {}."))
    return [message.format(_when(faulty)) for faulty, message in faults if faulty.any()]


def _notes(data: xr.Dataset, figures: Summary) -> list[str]:
    notes = []
    if "L_bol" not in data:
        if (trapped := (data.gamma_escaping == 0) & (data.gamma_decay > 0)).any():
            notes.append(f"No gamma ray escapes at {_when(trapped)}: the ejecta are opaque.")
        return notes
    if figures["peak_at_end"] and "spectrum_time" not in data:
        notes.append(
            f"The light curve is brightest at an end of the run, {figures['peak_time_d']:.3g} d, "
            "so its true peak may lie beyond."
        )
    for key, message in (
        ("energy_error", "The energy budget closes only to {:.1%}."),
        ("observer_energy_error", "The spectra differ by {:.1%} from the energy that leaves."),
    ):
        if not figures[key] <= _LARGEST_ENERGY_ERROR:
            notes.append(f"{message.format(figures[key])} Refine the keys under [grid].")
    if (broken := data.step_reduction_error > _LARGEST_REDUCTION_ERROR).any():
        notes.append(
            f"Excited levels lag behind their ions at {_when(broken)}, which the reduced rate "
            f"equations miss by up to {figures['reduction_error']:.0%}. Set plasma.rates=implicit."
        )
    return notes


def _when(selected: xr.DataArray) -> str:
    times = selected[selected.dims[0]].values[selected.values]
    if times.size > 5:
        return f"{times.size} times from {times[0]:.3g} to {times[-1]:.3g} d"
    return ", ".join(f"{time:.3g}" for time in times) + " d"


def _strict(value: Any) -> Any:
    """In Python's own types, with None for what is not finite: JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
