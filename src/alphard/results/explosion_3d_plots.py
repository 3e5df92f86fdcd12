"""The report's figures of a three-dimensional explosion."""

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from alphard.base.constants import KM, M_SUN
from alphard.nuclear.species import parse_species
from alphard.results.plots import GREY, INK, VELOCITY, panels

_MOST_SLICES = 4
# The elements' range of charge; ⁵⁶Ni stands apart, as zero.
_GROUPS = {"⁵⁶Ni": (0, 0), "other iron group": (21, 118), "Si to Ca": (14, 20), "C to Al": (6, 13)}


def slices(data: xr.Dataset) -> Figure:
    """All but the last, which is of the ejecta."""
    chosen = np.unique(np.linspace(0, max(data.plane_time.size - 2, 0), _MOST_SLICES).round())
    figure, axes = panels(2, chosen.size, 5.0)
    upper, lower = axes[: chosen.size], axes[chosen.size :]
    densest, hottest = data.plane_density.values[0].max(), data.plane_temperature.values.max()
    for above, below, index in zip(upper, lower, chosen.astype(int), strict=True):
        plane = data.isel(plane_time=index)
        x = plane.plane_x.values * plane.plane_half_width.item() / (1000 * KM)
        density = above.pcolormesh(
            x, x, plane.plane_density.T, norm=LogNorm(densest / 1e4, densest)
        )
        heat = below.pcolormesh(
            x, x, plane.plane_temperature.T / 1e9, cmap="inferno", vmin=0, vmax=hottest / 1e9
        )
        if plane.plane_fuel.min() < 0.5 < plane.plane_fuel.max():
            for panel in above, below:
                panel.contour(x, x, plane.plane_fuel.T, [0.5], colors="white", linewidths=0.7)
        above.set(aspect="equal", title=f"{plane.plane_time.item():.2f} s")
        below.set(aspect="equal", xlabel="x [1000 km]")
    for row, image, label in (upper, density, "density [g/cm³]"), (lower, heat, "T [10⁹ K]"):
        row[0].set_ylabel("z [1000 km]")
        figure.colorbar(image, ax=row, label=label, shrink=0.9)
    return figure


def history(data: xr.Dataset) -> Figure:
    figure, (mass, density) = panels(1, 2, 3.4)
    time, burnt = data.explosion_time.values, np.fmax.accumulate(data.front_mass.fillna(0).values)
    shown = time <= 1.3 * time[np.argmax(burnt >= 0.99 * burnt[-1])] + 0.1
    mass.plot(time[shown], burnt[shown] / M_SUN, color=INK)
    density.semilogy(time[shown], data.central_density.values[shown], color=INK)
    for axes, label in (mass, "burnt mass [M☉]"), (density, "highest density [g/cm³]"):
        axes.axvspan(0, data.cube_start.item(), color=GREY, alpha=0.2, linewidth=0)
        axes.set(xlabel="time since ignition [s]", ylabel=label, xlim=(0, None))
    return figure


def composition(data: xr.Dataset) -> Figure:
    figure, axes = panels(1, len(_GROUPS), 2.9)
    count, names = data.ejecta_roots.item(), data.ejecta_species.values.tolist()
    fractions = data.ejecta_mass_fraction.values.reshape(-1, count, count, count)[:, :, count // 2]
    edges = np.linspace(-1, 1, count + 1) * data.ejecta_half_width.item() / 1000
    charge = np.array([parse_species(name)[0] * (name != "Ni56") for name in names])
    for panel, (title, (lightest, heaviest)) in zip(axes, _GROUPS.items(), strict=True):
        share = fractions[(lightest <= charge) & (charge <= heaviest)].sum(axis=0)
        image = panel.pcolormesh(edges, edges, share.T, vmin=0, vmax=1, cmap="magma")
        panel.set(title=title, xlabel=f"x {VELOCITY}", aspect="equal")
    axes[0].set_ylabel(f"z {VELOCITY}")
    figure.colorbar(image, ax=axes, label="mass fraction", shrink=0.75)
    return figure
