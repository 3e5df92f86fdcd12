"""The report's figures of a three-dimensional explosion."""

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from alphard.base.constants import KM, M_SUN
from alphard.nuclear.species import parse_species
from alphard.results.plots import GREY, INK, VELOCITY, panels

_MOST_SLICES = 4
_GROUPS = {
    "⁵⁶Ni": None,
    "other iron group": range(21, 119),
    "Si to Ca": range(14, 21),
    "C to Al": range(6, 14),
}


def slices(data: xr.Dataset) -> Figure:
    """All but the last, which is of the ejecta."""
    chosen = np.unique(np.linspace(0, max(data.plane_time.size - 2, 0), _MOST_SLICES).round())
    figure, axes = panels(2, chosen.size, 5.0)
    densest = data.plane_density.values[0].max()
    rows = (
        ("plane_density", 1, "viridis", LogNorm(1e-4 * densest, densest), "density [g/cm³]"),
        ("plane_temperature", 1e9, "inferno", None, "temperature [10⁹ K]"),
    )
    for row, (name, unit, colours, norm, label) in zip(
        (axes[: chosen.size], axes[chosen.size :]), rows, strict=True
    ):
        for panel, index in zip(row, chosen.astype(int), strict=True):
            plane = data.isel(plane_time=index)
            place = plane.plane_x.values * plane.plane_half_width.item() / (1000 * KM)
            limits = {} if norm else {"vmin": 0, "vmax": data[name].max().item() / unit}
            image = panel.pcolormesh(
                place, place, plane[name].T / unit, cmap=colours, norm=norm, **limits
            )
            if plane.plane_fuel.min() < 0.5 < plane.plane_fuel.max():
                panel.contour(
                    place, place, plane.plane_fuel.T, [0.5], colors="white", linewidths=0.7
                )
            panel.set_aspect("equal")
            panel.set(
                **{"title": f"{plane.plane_time.item():.2f} s"}
                if norm
                else {"xlabel": "x [1000 km]"}
            )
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
    for panel, (title, charges) in zip(axes, _GROUPS.items(), strict=True):
        members = [
            name == "Ni56"
            if charges is None
            else name != "Ni56" and parse_species(name)[0] in charges
            for name in names
        ]
        image = panel.pcolormesh(
            edges, edges, fractions[members].sum(axis=0).T, vmin=0, vmax=1, cmap="magma"
        )
        panel.set(title=title, xlabel=f"x {VELOCITY}", aspect="equal")
    axes[0].set_ylabel(f"z {VELOCITY}")
    figure.colorbar(image, ax=axes, label="mass fraction", shrink=0.75)
    return figure
