"""The report's figures of radiation hydrodynamics."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from alphard.base.constants import DAY
from alphard.results.plots import BLUE, GREY, INK, ORANGE, RED, panels

_FLASH = 0.02  # of the run's length: the time after the breakout that linear axes leave out


def without_flash(data: xr.Dataset) -> xr.Dataset:
    """On linear axes of time, the breakout would dwarf all else."""
    if not data.flow_driven or data.time.size < 10:
        return data
    time = data.time.values
    breakout = time[np.argmax(data.L_bol.values)]
    return data.isel(time=time >= min(breakout + _FLASH * time[-1], time[-5]))


def figures(data: xr.Dataset) -> Iterator[tuple[str, Figure, str]]:
    yield (
        "First light and photosphere",
        first_light(data),
        "The observer's luminosity, with light travel time. The photosphere lies at an optical "
        "depth of 2/3 in electron scattering.",
    )
    yield (
        "Flow",
        profiles(data),
        "Each dot is a zone. Those ahead of the shock are as the star left them.",
    )
    yield (
        "Energy and zones",
        budget(data),
        "The error is that of the total energy, given what the explosion and the decays supplied "
        "and what has left. The torch halves zones at the photosphere and merges them behind it.",
    )


def first_light(data: xr.Dataset) -> Figure:
    figure, (light, velocity, temperature) = panels(1, 3, 3.6)
    since = (data.time - data.time.values[0]) * 24
    light.loglog(since[1:], data.L_bol[1:], color=INK)
    light.set(xlabel=f"hours after {data.time.values[0]:.4g} d", ylabel="luminosity [erg/s]")
    if (top := data.L_bol.max().item()) > 0:
        light.set_ylim(top / 1e6, 3 * top)
    frames = data.isel(frame_time=data.frame_time >= data.time.values[0])
    inside = (frames.frame_electron_depth > 2 / 3).sum("frame_zone")
    at = frames.isel(frame_zone=np.maximum(inside - 1, 0))
    velocity.plot(at.frame_time, at.frame_velocity.where(inside > 0) / 1000, color=BLUE)
    velocity.set(xlabel="time [d]", ylabel="photosphere's velocity [1000 km/s]", ylim=(0, None))
    temperature.semilogy(at.frame_time, at.frame_temperature.where(inside > 0), color=ORANGE)
    temperature.set(xlabel="time [d]", ylabel="photosphere's temperature [K]")
    return figure


def profiles(data: xr.Dataset) -> Figure:
    figure, (velocity, density, temperature) = panels(1, 3, 3.8)
    time = data.frame_time.values
    wanted = np.geomspace(max(time[0], 1 / DAY), time[-1], 9)
    chosen = np.unique(np.abs(np.log(time[:, np.newaxis] / wanted)).argmin(axis=0))
    colours = colormaps["viridis"](np.linspace(0, 0.9, chosen.size))
    for index, colour in zip(chosen, colours, strict=True):
        frame, days = data.isel(frame_time=index), time[index]
        mass = data.flow_remnant + frame.frame_mass.cumsum() - frame.frame_mass / 2
        label = f"{days:.3g} d" if days > 0.1 else f"{days * DAY:.3g} s"
        style = {"color": colour, "marker": ".", "markersize": 2, "linewidth": 0.8}
        velocity.plot(mass, frame.frame_velocity / 1000, **style)
        density.loglog(frame.frame_radius, frame.frame_density, label=label, **style)
        temperature.semilogy(mass, frame.frame_temperature, **style)
    last = data.isel(frame_time=-1)
    typical = np.sqrt((last.frame_mass * last.frame_velocity**2).sum() / last.frame_mass.sum())
    velocity.set(xlabel="mass [M☉]", ylabel="velocity [1000 km/s]")
    velocity.set_ylim(-0.2e-3 * typical, 4e-3 * typical)
    density.set(xlabel="radius [cm]", ylabel="density [g/cm³]")
    density.legend(fontsize=7)
    temperature.set(xlabel="mass [M☉]", ylabel="temperature [K]")
    return figure


def budget(data: xr.Dataset) -> Figure:
    figure, (energy, error, zones) = panels(1, 3, 3.4)
    time = data.flow_time
    parts = {
        "kinetic": (data.flow_kinetic_energy, INK),
        "radiation": (data.flow_radiation_energy, ORANGE),
        "gas": (data.flow_gas_energy, RED),
        "− gravitational": (-data.flow_gravitational_energy, BLUE),
    }
    for label, (values, colour) in parts.items():
        if (values > 0).any():
            energy.semilogy(time, values.where(values > 0), color=colour, label=label)
    top = max(values.max().item() for values, _ in parts.values())
    energy.set(ylabel="energy [erg]", ylim=(top / 1e5, 2 * top))
    energy.legend()
    error.axhline(0, color=GREY, linewidth=0.6)
    error.plot(time, 100 * data.flow_energy_error, color=INK)
    error.set(ylabel="error of the total energy [%]")
    zones.plot(time, data.flow_zones, color=INK)
    zones.set(ylabel="zones in motion", ylim=(0, None))
    for axes in figure.axes:
        axes.set(xlabel="time [d]", xscale="log", xlim=(max(time[0], 0.01 / DAY), None))
    return figure
