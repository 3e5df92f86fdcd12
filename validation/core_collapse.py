"""Core-collapse supernovae beside SNEC, Popov's scaling and our homologous solver.

`python validation/core_collapse.py` draws the figure of docs/core-collapse.md. The tests in
tests/validation take their runs from here, and print that page's numbers.
"""

import warnings
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import standart
import xarray as xr
from matplotlib.figure import Figure
from scipy.optimize import brentq

import alphard
from alphard.base.arrays import Floats
from alphard.base.constants import DAY, M_SUN
from alphard.model.builtin import Layer, exponential

SNEC = standart.DATA / "models" / "snec"
# As in SNEC's parameter files; the bomb, the mass cut, the boxcar and the floors are our defaults.
SUPERGIANT = {
    "progenitor.source": SNEC / "15Msol_RSG.short",
    "progenitor.ni56": "0.05Msun",
    "progenitor.ni56_extent": 0.147,
}
STRIPPED = {
    "progenitor.source": SNEC / "stripped_star.short",
    "progenitor.ni56": "0.03Msun",
    "progenitor.ni56_extent": 0.31,
    "lightcurve.until": "80d",
}
ENERGIES = (0.5e51, 1e51, 2e51)
POPOV = {"luminosity": 5 / 6, "length": -1 / 6}  # Popov 1993
TORCH, FIXED, FINEST = (50, 4), (400, 0), (2000, 0)  # zones and halvings
BALMER = {"Hα": 6564.6, "Hβ": 4862.7}


def _run(name: str, preset: str, settings: dict[str, Any]) -> alphard.Result:
    with warnings.catch_warnings(action="ignore", category=alphard.AlphardWarning):
        compute = partial(alphard.run, preset, settings=settings)
        return alphard.Result.load(standart.kept(name, compute))


@cache
def grey_supergiant(core: float = 0.24) -> alphard.Result:
    settings = {"lightcurve.until": "300d", "flow.core_opacity": f"{core}cm2/g"}
    return _run(f"rsg-grey-{core}", "type-iip-grey", SUPERGIANT | settings)


@cache
def nlte_supergiant() -> alphard.Result:
    return _run("rsg-late", "type-iip", SUPERGIANT | {"lightcurve.until": "220d"})


@cache
def plateau_spectrum() -> alphard.Result:
    nlte_supergiant()
    settings = {"spectrum.bin_width": "200km/s"}
    compute = partial(alphard.spectrum, standart.RUNS / "rsg-late", "50d", settings=settings)
    return alphard.Result.load(standart.kept("rsg-spectrum", compute))


@cache
def stripped_star() -> alphard.Result:
    return _run("stripped", "type-iip-grey", STRIPPED)


def snec_curve() -> tuple[Floats, Floats]:
    time, luminosity = np.loadtxt(SNEC / "stripped_star_lum_observed_1000z_300d.dat")[1:].T
    return time / DAY, luminosity


def as_snec_reports(data: xr.Dataset) -> tuple[Floats, Floats]:
    """The luminosity where electrons give an optical depth of 2/3, plus all heating above."""
    luminosities = []
    for index in range(data.frame_time.size):
        frame = data.isel(frame_time=index).dropna("frame_zone", subset=["frame_mass"])
        depth, heating = frame.frame_electron_depth.values, frame.frame_heating.values
        reported = frame.frame_luminosity.values + heating.sum() - np.cumsum(heating)
        luminosities.append(np.interp(-2 / 3, -depth, reported))
    return data.frame_time.values, np.array(luminosities)


def radioactive_peak(time: Floats, luminosity: Floats) -> tuple[float, float]:
    days = np.arange(10, 70, 0.1)
    curve = np.interp(days, time, luminosity)
    top = curve > 0.95 * curve.max()
    parabola = np.polynomial.Polynomial.fit(days[top], curve[top], 2)
    vertex = float(parabola.deriv().roots()[0])
    return vertex, float(parabola(vertex))


def plateau(energy: float) -> dict[str, float]:
    """Without ⁵⁶Ni, as Popov has it. It ends at a quarter of the luminosity of its middle."""
    settings = SUPERGIANT | {"progenitor.ni56": "0Msun", "progenitor.energy": f"{energy:g}erg"}
    data = _run(f"rsg-{energy:g}", "type-iip-grey", settings).data
    at = partial(np.interp, xp=data.time.values, fp=data.L_bol.values)
    length = brentq(lambda days: at(days) - at(days / 2) / 4, 40, 130)
    return {"luminosity": at(length / 2), "length": length}


def popov_exponents() -> dict[str, float]:
    plateaus = [plateau(energy) for energy in ENERGIES]
    return {
        name: np.polyfit(np.log(ENERGIES), np.log([each[name] for each in plateaus]), 1)[0]
        for name in POPOV
    }


def tail(result: alphard.Result, first: float, last: float) -> Floats:
    """The luminosity over the power of the decays."""
    data = result.data
    return (data.L_bol.values / data.gamma_decay.values)[(data.time >= first) & (data.time <= last)]


def p_cygni(rest: float) -> dict[str, float]:
    """Over a line from blue of the trough to red of the peak; velocities in km/s."""
    table = plateau_spectrum().spectrum()
    velocity = 2.998e5 * (table["wavelength"].value / rest - 1)
    inside = np.abs(velocity) < 9000
    velocity, flux = velocity[inside], table["L_lambda"].value[inside]
    flux = flux / np.linspace(flux[:5].mean(), flux[-5:].mean(), flux.size)
    trough = np.argmin(np.where(velocity < 0, flux, np.inf))
    peak = np.argmax(np.where(np.abs(velocity) < 3000, flux, 0))
    return {"trough": flux[trough], "at": velocity[trough], "peak": flux[peak]}


@cache
def front(zones: int, halvings: int) -> xr.Dataset:
    """Hot hydrogen that coasts and recombines, with next to no floor under its opacity."""
    gas = exponential([Layer(10 * M_SUN, {"H": 0.7, "He": 0.3})], 1e51, time=10 * DAY)
    gas = replace(gas, temperature=1e5 * (gas.density / gas.density[0]) ** 0.25)
    settings = {
        "flow.frequencies": "grey",
        "flow.zones": zones,
        "flow.halvings": halvings,
        "flow.envelope_opacity": "1e-3cm2/g",
    }
    compute = partial(alphard.lightcurve, gas, "80d", settings=settings)
    return alphard.Result.load(standart.kept(f"front-{zones}-{halvings}", compute)).data


def front_error(zones: int, halvings: int) -> float:
    """∫ |ΔL| dt / ∫ L dt, against a much finer grid."""
    ours, exact = front(zones, halvings), front(*FINEST)
    days = np.linspace(15, 80, 2000)
    curve, reference = (np.interp(days, each.time, each.L_bol) for each in (ours, exact))
    return float(np.abs(curve - reference).sum() / reference.sum())


@cache
def free_expansion(flow: bool) -> alphard.Result:
    """toy06 in NLTE by either solver, on the same zones and frequencies."""
    path = standart.DATA / "standart" / "input_models" / standart.MODELS["toy06"]
    same = {"zones": 48, "halvings": 0, "hand_over": False, "spectral_step": 0.02}
    settings = {f"flow.{key}": value for key, value in same.items() if flow}
    compute = partial(alphard.lightcurve, path, "60d", settings=settings)
    return alphard.Result.load(standart.kept(f"toy06-flow-{flow}", compute))


def disagreement() -> tuple[Floats, Floats]:
    ours, theirs = (free_expansion(flow).data for flow in (True, False))
    days = theirs.time.values[theirs.time >= ours.time.values[0]]
    curves = (standart.luminosity_at(days, each.time, each.L_bol) for each in (ours, theirs))
    return days, next(curves) / next(curves) - 1


def figure() -> Figure:
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    supergiant, spectrum, stripped, torch = figure.subplots(2, 2).flat
    for result, label in ((nlte_supergiant(), "NLTE"), (grey_supergiant(), "grey")):
        supergiant.semilogy(result.data.time, result.data.L_bol, label=label)
    supergiant.plot(result.data.time, result.data.gamma_decay, "k:", label="decay")
    supergiant.set(title="15 M☉ red supergiant", xlim=(0, 220), ylim=(1e41, 2e43))
    table = plateau_spectrum().spectrum()
    spectrum.plot(table["wavelength"].value, table["L_lambda"].value, "k", lw=0.8)
    spectrum.set(title="its NLTE spectrum at 50 d", xlim=(3000, 10_000), ylim=(0, None))
    spectrum.set(xlabel="vacuum wavelength [Å]", ylabel="erg/s/Å")
    data = stripped_star().data
    stripped.semilogy(data.time, data.L_bol, label="Alphard, grey")
    stripped.plot(*snec_curve(), "k", label="SNEC")
    stripped.set(title="stripped star", xlim=(0, 80), ylim=(5e40, 1e42))
    for grid, style in (((50, 0), "C1-"), (FIXED, "C2-"), (FINEST, "k-"), (TORCH, "C0--")):
        data = front(*grid)
        label = f"{'torch, up to' if grid[1] else 'fixed,'} {data.flow_zones.max().item()} zones"
        torch.plot(data.time, data.L_bol, style, lw=1, label=label)
    torch.set(title="recombination front")
    for axes in (supergiant, stripped, torch):
        axes.set(xlabel="time [d]", ylabel="luminosity [erg/s]")
        axes.legend(frameon=False)
    return figure


if __name__ == "__main__":
    standart.save(figure(), "core-collapse")
