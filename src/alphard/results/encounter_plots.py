"""The report's figures of ejecta that meet a cloud."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from alphard.results.encounter import radiation_imbalance
from alphard.results.plots import GREY, INK, panels


def figures(data: xr.Dataset) -> Iterator[tuple[str, Figure, str]]:
    """Each figure with its heading and its caption."""
    yield "Encounter", slices(data), "In a plane through the supernova, below, and the cloud."
    yield (
        "Light and motion",
        history(data),
        "The error is that of the radiation's energy, relative to all that it has been given.",
    )


def slices(data: xr.Dataset) -> Figure:
    rows = {
        "density": ("density [g/cm³]", "viridis", 7),
        "temperature": ("temperature [K]", "inferno", 8),
        "mean_intensity": ("J [erg/s/cm²/sr]", "cividis", 4),
    }
    if data.encounter_ionized.any():
        rows["ionized"] = "ionized hydrogen", "magma", 0
    columns, unit = data.encounter_epoch.size, 10 ** np.floor(np.log10(data.encounter_z.values[-1]))
    figure, axes = panels(len(rows), columns, 2.5 * len(rows))
    x, z = data.encounter_x.values / unit, data.encounter_z.values / unit
    for row, (name, (label, colours, decades)) in enumerate(rows.items()):
        values, own = data[f"encounter_{name}"].values, axes[row * columns : (row + 1) * columns]
        highest = values.max() or 1.0
        lowest = np.clip(values.min(), highest / 10**decades, highest / 2)
        norm = LogNorm(lowest, highest) if decades else Normalize(0, 1)
        for panel, plane in zip(own, values.clip(min=lowest if decades else 0), strict=True):
            both = np.vstack([plane[::-1], plane]).T
            image = panel.pcolormesh(np.append(-x[::-1], x), z, both, cmap=colours, norm=norm)
            panel.set_aspect("equal")
        own[0].set_ylabel(f"z [{unit:.0e} cm]")
        figure.colorbar(image, ax=own, label=label, shrink=0.9)
    for panel, epoch in zip(axes, data.encounter_epoch.values, strict=False):
        panel.set_title(f"{epoch:.3g} d")
    return figure


def history(data: xr.Dataset) -> Figure:
    figure, (light, motion, error) = panels(1, 3, 3.2)
    time = data.encounter_time
    light.plot(time, data.encounter_luminosity, color=INK)
    light.set_ylabel("luminosity of the half space [erg/s]")
    motion.plot(time, data.encounter_cloud_velocity, color=INK)
    motion.set_ylabel("velocity of the cloud [km/s]")
    error.plot(time, 100 * radiation_imbalance(data), color=INK)
    error.axhline(0, color=GREY, linewidth=0.6)
    error.set_ylabel("error of the energy [%]")
    for axes in figure.axes:
        axes.set_xlabel("time since explosion [d]")
    return figure
