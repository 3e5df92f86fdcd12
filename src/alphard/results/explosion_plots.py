"""The report's figures of an explosion."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from alphard.base.arrays import Floats
from alphard.base.constants import DAY, KM, M_SUN
from alphard.hydro.ignition import Phase
from alphard.nuclear.species import parse_species
from alphard.results import explosion_3d_plots
from alphard.results.explosion import energy_imbalance, is_three_dimensional
from alphard.results.plots import BLUE, GREY, INK, ORANGE, RED, VELOCITY, panels

LAYERS = {
    **{"C": "#222222", "O": "#0072b2", "Ne": "#56b4e9", "Mg": "#7b3294", "Si": "#009e73"},
    **{"S": "#bcbd22", "Ca": "#e69f00", "Fe": "#8c510a", "Ni": "#cc79a7", "Ni56": "#d1242f"},
}

_TIME = "time since ignition [s]"
_MASS = "enclosed mass [M☉]"


def figures(data: xr.Dataset) -> Iterator[tuple[str, Figure, str]]:
    """Each figure with its heading and its caption."""
    yield from _cube_figures(data) if is_three_dimensional(data) else _sphere_figures(data)
    yield (
        "Energy of the explosion",
        energy(data),
        "The total is kinetic, internal and gravitational. It should change by the nuclear energy "
        "less the neutrinos'; the error is relative to all the nuclear energy.",
    )


def _cube_figures(data: xr.Dataset) -> Iterator[tuple[str, Figure, str]]:
    yield (
        "Burning fronts",
        explosion_3d_plots.slices(data),
        "In the plane y = 0. The white line parts fuel from ash.",
    )
    yield "Burning", explosion_3d_plots.history(data), "The shaded time is the spherical stage."
    yield (
        "Ejecta",
        explosion_3d_plots.composition(data),
        "In the plane y = 0, when free expansion begins.",
    )


def _sphere_figures(data: xr.Dataset) -> Iterator[tuple[str, Figure, str]]:
    yield (
        "Burning front",
        front(data),
        "A detonation becomes a plain shock where the fuel is too thin to ignite in time.",
    )
    yield (
        "Ejecta",
        layers(data),
        "When free expansion begins. Elements are the sums of their isotopes, but Ni leaves out "
        "⁵⁶Ni.",
    )


def front(data: xr.Dataset) -> Figure:
    figure, (radius, mass, density) = panels(1, 3, 3.4)
    early = data.isel(explosion_time=np.isfinite(data.front_radius.values))
    time = early.explosion_time
    radius.plot(time, early.surface_radius / (1000 * KM), color=GREY, label="surface")
    for phase, colour in zip(Phase, (BLUE, RED, ORANGE), strict=False):
        within = early.front_phase.values == phase
        within[:-1] |= within[1:]  # joined to the phase before
        if within.any():
            part, label = early.isel(explosion_time=within), phase.name.lower()
            radius.plot(time[within], part.front_radius / (1000 * KM), color=colour, label=label)
            mass.plot(time[within], part.front_mass / M_SUN, color=colour)
            density.semilogy(time[within], part.fuel_density, color=colour)
    radius.legend()
    radius.set(xlabel=_TIME, ylabel="radius [1000 km]", ylim=(0, None))
    mass.set(xlabel=_TIME, ylabel="mass behind the front [M☉]")
    density.set(xlabel=_TIME, ylabel="density of the fuel [g/cm³]")
    if time.size > 1 and np.isfinite(data.front_radius.values[-1]):  # a flame that has gone out
        last = time.values[
            np.argmax(early.front_mass.values >= 0.999 * early.front_mass.values[-1])
        ]
        shown = early.isel(explosion_time=time.values <= 1.5 * last)
        radius.set_ylim(0, shown.surface_radius.max().item() / (1000 * KM))
        density.set_ylim(shown.fuel_density.min().item(), None)
        for axes in figure.axes:
            axes.set_xlim(0, 1.5 * last)
    return figure


def layers(data: xr.Dataset) -> Figure:
    figure, (by_velocity, by_mass, *compositions) = panels(2, 2, 6.4)
    edges = data.ejecta_velocity_edge.values / 1000
    velocity, mass = (edges[1:] + edges[:-1]) / 2, data.zone_mass.values / M_SUN
    enclosed = mass.cumsum() - mass / 2
    fastest = np.interp(0.9995 * mass.sum(), enclosed, velocity)
    fractions = layer_fractions(
        data.ejecta_species.values.tolist(), data.ejecta_mass_fraction.values
    )
    for density, composition, x, settings in (
        (by_velocity, compositions[0], velocity, {"xlabel": VELOCITY, "xlim": (0, fastest)}),
        (by_mass, compositions[1], enclosed, {"xlabel": _MASS, "xlim": (0, mass.sum())}),
    ):
        shown = velocity <= fastest
        density.semilogy(x[shown], data.ejecta_density.values[shown], color=INK)
        density.set(ylabel=f"density at {data.ejecta_time.item() * DAY:.0f} s [g/cm³]", **settings)
        for name, colour in LAYERS.items():
            composition.semilogy(x, fractions[name], color=colour, label=name)
        composition.set(ylabel="mass fraction", ylim=(1e-3, 1.2), **settings)
    figure.legend(*composition.get_legend_handles_labels(), loc="outside lower center", ncols=10)
    return figure


def energy(data: xr.Dataset) -> Figure:
    figure, (energies, error) = panels(1, 2, 3.4)
    time = data.explosion_time
    total = data.kinetic_energy + data.internal_energy + data.gravitational_energy
    for values, colour, label in (
        (data.nuclear_energy, RED, "nuclear"),
        (data.kinetic_energy, BLUE, "kinetic"),
        (total, INK, "total"),
        (data.neutrino_energy, ORANGE, "neutrinos"),
    ):
        energies.plot(time, values / 1e51, color=colour, label=label)
    energies.legend()
    energies.set(ylabel="energy [10⁵¹ erg]")
    error.plot(time, 100 * energy_imbalance(data), color=INK)
    error.set(ylabel="error of the total [%]")
    for axes in figure.axes:
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set(xlabel=_TIME, xscale="log", xlim=(0.03, None))
    return figure


def layer_fractions(species: list[str], fractions: Floats) -> dict[str, Floats]:
    """The mass fractions [species, zone], summed for each of the `LAYERS`."""
    layer = np.array([name if name in LAYERS else parse_species(name).symbol for name in species])
    return {name: fractions[layer == name].sum(axis=0) for name in LAYERS}
