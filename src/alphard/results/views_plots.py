"""The report's figures of three-dimensional ejecta."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from alphard.base.arrays import Floats
from alphard.base.constants import KM
from alphard.formats.netcdf import mesh_from
from alphard.model.mesh import Mesh
from alphard.results.plots import GREY, INK, panels
from alphard.results.slices import PREFIX, cut, stored_fields

_WAVELENGTH = "vacuum wavelength [Å]"
_SHOWN = (3000, 10_000)
_BIN = 50.0  # Å
_DECADES = 6
_MOST_EPOCHS = 4
_BANDS = ("B", "V")

Field = tuple[str, Mesh, Floats]  # with its label


def figures(data: xr.Dataset) -> Iterator[tuple[str, Figure, str]]:
    """Each figure with its heading and its caption; none for a spherical run."""
    for index in _some(data.sizes.get("view_time", 0)):
        one = data.isel(view_time=index)
        when = f"at {one.view_time.item():.3g} d"
        yield (
            f"Spectra by direction {when}",
            spectra(one),
            "As if the ejecta were as bright in all directions. Angles are from the z axis.",
        )
        if "view_q" in one and one.view_q.notnull().any():
            yield (
                f"Polarization {when}",
                polarization(one),
                "q is positive for light polarized along the z axis as the sky shows it. The band "
                "is the standard error of the direction asked for, whose spectrum is in grey. "
                "Neighbouring bins share their packets, so the noise looks smooth.",
            )
            yield (
                f"The Q-U plane {when}",
                stokes_plane(one),
                f"In bins of {_BIN:g} Å or more. Ejecta with one axis lie on a straight line.",
            )
    if "aspect_time" in data:
        yield "Light curves by direction", light_curves(data), "Angles are from the z axis."
    if "gamma_seen" in data and data.gamma_seen.notnull().any():
        yield (
            "Gamma rays by direction",
            gamma_rays(data),
            "Each point is a bin of polar angle and azimuth. Bins without packets are left out.",
        )
    if fields := list(_fields(data)):
        yield "Slices", slices(fields), "Through the centre. Vacuum is white."


def spectra(one: xr.Dataset) -> Figure:
    figure, (light, ratio) = panels(2, 1, 5.5)
    shown = one.view_L_lambda.sel(view_wavelength=slice(*_SHOWN))
    mean = shown.mean("view_direction")
    for index, style in _styles(one.view_inclination.values):
        light.plot(shown.view_wavelength, shown[index], **style)
        ratio.plot(shown.view_wavelength, shown[index] / mean.where(mean > 0), **style)
    light.set(ylabel=r"$L_\lambda$ [erg/s/Å]", xlim=_SHOWN, ylim=(0, None))
    ratio.set(xlabel=_WAVELENGTH, ylabel="over their mean", xlim=_SHOWN)
    light.legend()
    return figure


def polarization(one: xr.Dataset) -> Figure:
    figure, both = panels(2, 1, 5.8)
    one = one.isel(view_wavelength=one.view_q.notnull().any("view_direction"))
    wavelength, light = one.view_wavelength.values, one.view_L_lambda.values[0]
    for axes, name in zip(both, "qu", strict=True):
        value, error = (100 * one[f"view_{name}{part}"].values for part in ("", "_err"))
        for index, style in _styles(one.view_inclination.values):
            axes.plot(wavelength, value[index], **style)
        band = value[0] - error[0], value[0] + error[0]
        axes.fill_between(wavelength, *band, color=INK, alpha=0.2, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
        axes.set(ylabel=f"{name} [%]", xmargin=0)
    both[1].sharey(both[0])
    both[0].autoscale(axis="y")
    both[1].set(xlabel=_WAVELENGTH)
    both[1].legend(ncols=5)
    outline = light / (light.max() or 1)
    both[0].fill_between(
        wavelength,
        0.95 * outline,
        transform=both[0].get_xaxis_transform(),
        color="#eeeeee",
        zorder=-1,
    )
    return figure


def stokes_plane(one: xr.Dataset) -> Figure:
    figure, (axes,) = panels(1, 1, 4.6)
    seen = one.isel(view_direction=0)
    seen = seen.isel(view_wavelength=seen.view_q.notnull())
    _, group = np.unique(seen.view_wavelength.values // _BIN, return_inverse=True)
    light = seen.view_L_lambda.values + 1e-300

    def binned(name: str) -> Floats:
        """Errors are averaged too, for they are almost fully correlated."""
        return np.bincount(group, light * seen[f"view_{name}"].values) / np.bincount(group, light)

    q, u, q_err, u_err = (100 * binned(name) for name in ("q", "u", "q_err", "u_err"))
    axes.errorbar(q, u, u_err, q_err, color=GREY, linewidth=0.6, elinewidth=0.4, zorder=1)
    points = axes.scatter(q, u, c=binned("wavelength"), cmap="turbo", s=18, zorder=2)
    figure.colorbar(points, label=_WAVELENGTH)
    for line in (axes.axhline, axes.axvline):
        line(0, color=GREY, linewidth=0.6, zorder=0)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="q [%]", ylabel="u [%]", title=f"seen from {seen.view_inclination.item():g}°")
    return figure


def light_curves(data: xr.Dataset) -> Figure:
    figure, (total, *bands) = panels(1, 1 + len(_BANDS), 3.6)
    for index, style in _styles(data.aspect_inclination.values):
        one = data.isel(aspect_direction=index)
        total.plot(one.aspect_time, one.aspect_L_bol, **style)
        for axes, band in zip(bands, _BANDS, strict=True):
            axes.plot(one.aspect_time, one.aspect_magnitude.sel(aspect_band=band), **style)
    total.set(ylabel="luminosity [erg/s]", ylim=(0, None))
    total.legend()
    for axes, band in zip(bands, _BANDS, strict=True):
        brightest, faintest = axes.get_ylim()
        axes.set(ylabel=f"{band} [mag]", ylim=(min(faintest, brightest + 4), brightest))
    for axes in figure.axes:
        axes.set(xlabel="time since explosion [d]")
    return figure


def gamma_rays(data: xr.Dataset) -> Figure:
    figure, (total, spectrum) = panels(1, 2, 3.8)
    lit = np.flatnonzero(data.gamma_escaping.values > 1e-3 * data.gamma_escaping.values.max())
    epochs = [data.isel(gamma_time=index) for index in lit[_some(lit.size)]]
    for one, colour in zip(
        epochs, colormaps["plasma"](np.linspace(0, 0.8, len(epochs))), strict=True
    ):
        cosine = one.gamma_cosine.broadcast_like(one.gamma_seen).values.ravel()
        seen, noise = (
            (part / one.gamma_escaping).values.ravel()
            for part in (one.gamma_seen, one.gamma_seen_noise)
        )
        total.errorbar(
            cosine,
            seen,
            noise,
            fmt=".",
            color=colour,
            linewidth=0.6,
            label=f"{one.gamma_time.item():.3g} d",
        )
    total.set(xlabel="cosine of the inclination", ylabel="luminosity over its mean", xlim=(-1, 1))
    total.legend()

    one = data.isel(gamma_time=np.argmax(data.gamma_escaping.values))
    rings = one.gamma_seen_spectrum.isel(gamma_cosine=_some(one.gamma_cosine.size, 3))
    power = (
        rings.fillna(0).mean("gamma_azimuth").where(rings.notnull().any("gamma_azimuth"))
        * one.energy
    )
    for index, style in _styles(np.degrees(np.arccos(rings.gamma_cosine.values)), stressed=False):
        spectrum.plot(one.energy, power[index], drawstyle="steps-mid", **style)
    spectrum.set(
        xlabel="photon energy [keV]", ylabel="$E L_E$ [erg/s]", xlim=(750, 1350), ylim=(0, None)
    )
    spectrum.legend(title=f"{one.gamma_time.item():.3g} d")
    return figure


def slices(fields: list[Field]) -> Figure:
    """Each field in the planes y = 0 and z = 0, two fields to a row."""
    rows = -(-len(fields) // 2)
    figure, grid = panels(rows, 4, 2.75 * rows)
    for number, (label, mesh, values) in enumerate(fields):
        pair, width = grid[2 * number : 2 * number + 2], mesh.half_width / (1000 * KM)
        values = np.where(values > 0, values, np.nan)
        for axes, axis, up in zip(pair, (1, 2), "zy", strict=True):
            image = axes.imshow(
                cut(mesh, values, axis).T,
                origin="lower",
                extent=(-width, width, -width, width),
                norm=_scale(values),
                cmap="viridis",
                interpolation="nearest",
            )
            axes.set(xlabel="$v_x$ [1000 km/s]", ylabel=f"$v_{up}$")
        figure.colorbar(image, ax=pair, label=label, location="top", shrink=0.8, aspect=35)
    for unused in grid[2 * len(fields) :]:
        unused.set_axis_off()
    return figure


def _fields(data: xr.Dataset) -> Iterator[Field]:
    stored = dict(stored_fields(data))
    if stored:
        mesh = mesh_from(data, PREFIX)
        for name, values in stored.items():
            unit = values.attrs["units"]
            label = name.replace("_", " ") + ("" if unit == "1" else f" [{unit}]")
            yield label, mesh, values.values
    if "ejecta_roots" in data and "density" not in stored:
        mesh = mesh_from(data, "ejecta_")
        yield (
            f"density at {data.ejecta_time.item():.3g} d [g/cm3]",
            mesh,
            data.ejecta_density.values,
        )
        if "Ni56" in data.ejecta_species.values:
            nickel = data.ejecta_mass_fraction.values[data.ejecta_species.values == "Ni56"][0]
            yield "mass fraction of ⁵⁶Ni", mesh, nickel * (data.ejecta_density.values > 0)


def _scale(values: Floats) -> Normalize:
    known = values[np.isfinite(values)]
    if not known.size:
        return Normalize(0, 1)
    low, high = known.min(), known.max()
    return LogNorm(max(low, high / 10**_DECADES), high) if high > 30 * low else Normalize(low, high)


def _styles(inclinations: Floats, stressed: bool = True) -> Iterator[tuple[int, dict[str, Any]]]:
    """By rising inclination. The first direction, which was asked for, is `stressed`."""
    for index in np.argsort(inclinations).tolist():
        colour = colormaps["viridis"](
            0.9 * min(inclinations[index] / max(inclinations.max(), 1), 1)
        )
        look = (
            {"color": INK, "zorder": 3}
            if stressed and not index
            else {"color": colour, "linewidth": 0.9}
        )
        yield index, {**look, "label": f"{inclinations[index]:.0f}°"}


def _some(count: int, most: int = _MOST_EPOCHS) -> list[int]:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int)).tolist()
