"""A summary in words, for the terminal and the report."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

Rows = list[tuple[str, str]]


def title(summary: Mapping[str, Any]) -> str:
    if summary["stage"] == "explosion":
        return f"Explosion of a white dwarf by {summary['model'].replace('-', ' ')}" + (
            ", in 3-D" if "grid_cells" in summary["explosion"] else ""
        )
    if summary["stage"] == "encounter":
        return f"Ejecta of {summary['model'] or 'a model'} meet a cloud or companion"
    if summary["stage"] == "wind":
        return "NLTE spectrum of a stationary outflow"
    if "flow" in summary:
        light = "LTE" if summary.get("lte") else "NLTE"
        light = light if summary["flow"]["spectral_from_d"] else "Grey"
        return f"{light} radiation hydrodynamics of {summary['model'] or 'a model'}"
    kind = "Gamma rays"
    if what := {"lightcurve": "light curves", "spectrum": "spectra"}.get(summary["stage"]):
        kind = f"{'LTE' if summary['lte'] else 'NLTE'} {what}"
    return f"{kind} of {summary['model'] or 'a model'}"


def model_rows(figures: Mapping[str, Any]) -> Rows:
    return [
        ("Mass", f"{figures['mass_msun']:.4g} Msun in {figures['cells']} cells"),
        ("Kinetic energy", f"{figures['kinetic_energy_erg']:.4g} erg"),
        ("Ni56", f"{figures['ni56_msun']:.4g} Msun at {figures['time_d']:.4g} d"),
    ]


def result_rows(summary: Mapping[str, Any], bands: str) -> Rows:
    rows = _explosion_rows(summary) if "explosion" in summary else []
    rows += _flow_rows(summary["flow"]) if "flow" in summary else []
    rows += _encounter_rows(summary["encounter"]) if "encounter" in summary else []
    if "wind" in summary:
        rows += _wind_rows(summary["wind"])
    elif "bands" in summary:
        rows += _lightcurve_rows(summary, bands)
    elif summary["stage"] == "gamma":
        columns = ("times_d", "deposited_erg_s", "deposited_fraction")
        rows += [
            (f"Heating at {time:.4g} d", f"{power:.4g} erg/s, {_percent(share or 0)} of the decays")
            for time, power, share in zip(*(summary[name] for name in columns), strict=True)
        ]
    for one in summary.get("spectra", ()):
        luminosity = (
            "unknown" if one["luminosity_erg_s"] is None else f"{one['luminosity_erg_s']:.3g}"
        )
        size = (
            "{zones} zones, {frequencies:,} frequencies, {levels:,} levels, {lines:,} lines".format(
                **one
            )
        )
        rows.append((f"Spectrum at {one['time_d']:.4g} d", f"{luminosity} erg/s; {size}"))
    rows += _views_rows(summary.get("views", ()))
    return [
        *rows,
        ("Energy error", _percent(summary["energy_error"])),
        ("Converged", "yes" if summary["converged"] else "NO"),
        ("Time", f"{summary['cpu_seconds']:.1f} CPU s"),
    ]


def _explosion_rows(summary: Mapping[str, Any]) -> Rows:
    figures = summary["explosion"]
    star = f"{figures['central_density_g_cm3']:.3g} g/cm3 at the centre"
    rows = [("White dwarf", f"{summary['mass_msun']:.4g} Msun, {star}")]
    if (time := figures["transition_time_s"]) is not None:
        burnt = figures["transition_mass_msun"]
        rows.append(("Detonates", f"at {time:.3g} s, with {burnt:.3g} Msun burnt"))
    return [
        *rows,
        ("Nuclear energy", f"{figures['nuclear_energy_erg']:.4g} erg"),
        (
            "Ejecta",
            f"{summary['kinetic_energy_erg']:.4g} erg, {summary['ni56_msun']:.3g} Msun Ni56",
        ),
    ]


def _flow_rows(figures: Mapping[str, Any]) -> Rows:
    rows = {
        "breakout_time_d": (
            "Shock breakout",
            "{breakout_luminosity_erg_s:.3g} erg/s at {breakout_time_d:.4g} d",
        ),
        "remnant_msun": ("Remnant", "{remnant_msun:.3g} Msun; {ni56_msun:.3g} Msun Ni56 ejected"),
        "steps": ("Flow", "{steps} steps on up to {most_zones} zones"),
        "spectral_from_d": ("Many frequencies", "from {spectral_from_d:.3g} d"),
        "hand_over_d": ("Free expansion", "from {hand_over_d:.3g} d"),
    }
    return [(label, text.format(**figures)) for key, (label, text) in rows.items() if figures[key]]


def _encounter_rows(figures: Mapping[str, Any]) -> Rows:
    cloud = "{cloud_mass_msun:.3g} Msun on the grid, at {cloud_velocity_km_s:.0f} km/s"
    if figures["ionized_mass_msun"] is not None:
        cloud += ", {ionized_mass_msun:.3g} Msun ionized"
    rows = {
        "Cloud": cloud,
        "Light off the grid": "up to {peak_luminosity_erg_s:.3g} erg/s",
        "Size": "{cells[0]} x {cells[1]} x {cells[2]} cells, {steps} steps",
    }
    return [(label, text.format(**figures)) for label, text in rows.items()]


def _views_rows(views: Iterable[Mapping[str, Any]]) -> Rows:
    rows = []
    for one in views:
        when = f"at {one['time_d']:.4g} d"
        seen = zip(one["inclination_deg"], one["luminosity_erg_s"], strict=True)
        listed = ", ".join(f"{light or math.nan:.3g} from {angle:g} deg" for angle, light in seen)
        rows.append((f"Seen {when}", f"{listed} (erg/s)"))
        if (found := one["polarization"]) and found["mean_q"] is not None:
            text = "mean q = {mean_q:.2%}, u = {mean_u:.2%}; bins to {largest_error:.3%}"
            rows.append((f"Polarization {when}", text.format(**found)))
    return rows


def _wind_rows(figures: Mapping[str, Any]) -> Rows:
    """For the terminal and the report. A figure that is not finite is None."""
    known = {name: math.nan if value is None else value for name, value in figures.items()}
    rows = {
        "Wind": "{mass_loss_rate_msun_yr:.3g} Msun/yr, up to {highest_velocity_km_s:.0f} km/s",
        "Inner boundary": "{core_radius_rsun:.3g} Rsun, {core_temperature_k:,.0f} K effective",
        "Photosphere": "{photosphere_radius_rsun:.3g} Rsun, "
        "{photosphere_temperature_k:,.0f} K effective",
        "Luminosity": "{luminosity_erg_s:.3g} erg/s",
        "Size": "{depths} depths, {frequencies:,} frequencies, {levels} levels, {lines} lines",
        "Iterations": "{iterations}",
    }
    return [(label, text.format(**known)) for label, text in rows.items()]


def _lightcurve_rows(summary: Mapping[str, Any], bands: str) -> Rows:
    rows = []
    if (luminosity := summary["peak_luminosity_erg_s"]) is not None:
        rows.append(("Bolometric peak", f"{luminosity:.3g} erg/s {_when(summary)}"))
    for band in bands:
        if peak := summary["bands"][band]:
            decline = "" if peak["dm15"] is None else f", dm15 = {peak['dm15']:.2f}"
            rows.append((f"{band} peak", f"{peak['peak_mag']:.2f} mag {_when(peak)}{decline}"))
    if "steps" in summary:
        rows.append(("Steps", f"{summary['steps']}, with {summary['iterations']} iterations"))
    return rows


def _when(peak: Mapping[str, Any]) -> str:
    caveat = " (an end of the run)" if peak["peak_at_end"] else ""
    return f"at {peak['peak_time_d']:.1f} d{caveat}"


def _percent(fraction: float | None) -> str:
    return "unknown" if fraction is None else f"{fraction:.2%}"
