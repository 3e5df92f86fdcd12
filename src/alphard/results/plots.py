"""The report's figures, each drawn from a result's dataset."""

import numpy as np
import periodictable
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from alphard.base.arrays import Floats, Ints
from alphard.base.constants import DAY, KM
from alphard.model.ejecta import shell_volume
from alphard.nuclear.species import parse_species

STYLE = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.4,
}

_WIDTH = 10.0  # inches
INK, GREY, BLUE, ORANGE, RED = "#222222", "#999999", "#0072b2", "#e69f00", "#d1242f"
_BAND_COLOURS = ("#7b3294", "#0072b2", "#009e73", "#d55e00", "#8c510a", "#e69f00", "#cc79a7", INK)
_TIME = "time since explosion [d]"
VELOCITY = "velocity [1000 km/s]"
_POWER = "luminosity [erg/s]"
_ABSENT = 1e-8  # a mass fraction below which an element's ionization is not shown


def light_curves(data: xr.Dataset) -> Figure:
    figure, (total, optical, infrared) = panels(1, 3, 3.8)
    total.semilogy(data.time, data.L_bol, ".-", color=INK, markersize=4, label="bolometric")
    total.semilogy(data.time, data.L_dep, "--", color=ORANGE, label="heating")
    _show_decades(total, data.L_bol.values, 2.5, headroom=4)
    total.set(ylabel=_POWER)
    for axes, bands in ((optical, slice(0, 5)), (infrared, slice(5, None))):
        magnitudes = data.magnitude.isel(band=bands)
        for band, colour in zip(magnitudes.band.values, _BAND_COLOURS[bands], strict=False):
            axes.plot(data.time, magnitudes.sel(band=band), color=colour, label=band)
        if (known := magnitudes.values[np.isfinite(magnitudes.values)]).size:
            axes.set_ylim(min(known.max() + 0.3, known.min() + 5.5), known.min() - 0.4)
        axes.set(ylabel="absolute Vega magnitude")
    for axes in figure.axes:
        _mark_unconverged(axes, data)
        axes.set(xlabel=_TIME, xlim=(0, None))
        axes.legend(loc="lower center", ncols=2, columnspacing=1, handlelength=1.4)
    return figure


def spectral_series(data: xr.Dataset) -> Figure:
    epochs = _spread(data.time.values, 10, power=0.6)
    figure = Figure(figsize=(_WIDTH, 2 + 0.65 * epochs.size), layout="constrained")
    optical, infrared = figure.subplots(1, 2, sharey=True, width_ratios=(2, 1))
    for axes, span, unit in ((optical, (2500, 10_000), 1), (infrared, (10_000, 25_000), 1e4)):
        spectra = data.L_lambda.isel(time=epochs).sel(wavelength=slice(*span))
        for row, colour in enumerate(_epoch_colours(epochs.size)):
            spectrum = spectra[row].values
            scaled = 1.15 * spectrum / (spectrum.max(initial=0) or 1)
            axes.plot(spectra.wavelength / unit, scaled - row, color=colour, linewidth=1.1)
            axes.axhline(-row, color=GREY, linewidth=0.4, zorder=0)
        axes.set_xlim(span[0] / unit, span[1] / unit)
    optical.set_yticks(-np.arange(epochs.size), [f"{t:.3g} d" for t in data.time.values[epochs]])
    optical.set(xlabel="vacuum wavelength [Å]", ylabel=r"$L_\lambda$, scaled and shifted")
    infrared.set(xlabel="vacuum wavelength [µm]", xticks=(1.2, 1.6, 2.0, 2.4))
    return figure


def energy_distribution(data: xr.Dataset) -> Figure:
    figure, (axes,) = panels(1, 1, 3.4)
    epochs = _spread(data.time.values, 5)
    power = (data.L_lambda * data.wavelength).isel(time=epochs)
    for spectrum, colour in zip(power, _epoch_colours(epochs.size), strict=True):
        label = f"{spectrum.time.item():.3g} d"
        axes.loglog(data.wavelength, spectrum, color=colour, linewidth=1, label=label)
    _show_decades(axes, power.values, 6)
    if (visible := data.wavelength.values[(power > axes.get_ylim()[0]).any("time")]).size > 1:
        axes.set_xlim(visible[0], visible[-1])
    axes.set(xlabel="vacuum wavelength [Å]", ylabel=r"$\lambda L_\lambda$ [erg/s]")
    axes.legend()
    return figure


def structure(data: xr.Dataset) -> Figure:
    data = data.isel(velocity=data.density > 0)  # the gas that stands in for vacuum means nothing
    figure, (temperature, electrons, depth) = panels(1, 3, 3.8)
    steps = _spread(data.step_time.values[data.step_time <= data.time[-1]], 5)
    velocity = data.velocity / 1000
    for step, colour in zip(steps, _epoch_colours(steps.size), strict=True):
        now = data.isel(step_time=step)
        temperature.semilogy(velocity, now.temperature, color=colour)
        temperature.semilogy(velocity, now.radiation_temperature, ":", color=colour, linewidth=1)
        electrons.plot(velocity, now.electron_density, color=colour)
        label = f"{now.step_time.item():.3g} d"
        depth.semilogy(velocity, now.rosseland_depth, color=colour, label=label)
    _show_decades(electrons, data.electron_density.values[steps], 14)
    depth.axhline(2 / 3, color=GREY, linewidth=0.6)
    depth.legend()
    temperature.set(xlabel=VELOCITY, ylabel="temperature [K]")
    electrons.set(xlabel=VELOCITY, ylabel="electron density [cm$^{-3}$]")
    depth.set(xlabel=VELOCITY, ylabel="Rosseland optical depth")
    return figure


def ionization(data: xr.Dataset) -> Figure:
    fractions = _element_fractions(data)
    mass = _zone_mass(data)
    known = set(data.ion_element.values.tolist()) & set(fractions)
    elements = sorted(sorted(known, key=lambda element: -fractions[element] @ mass)[:9])
    columns = min(len(elements), 3)
    rows = -(-len(elements) // columns)
    figure, grid = panels(rows, columns, 0.5 + 2.7 * rows)
    velocity, time = data.velocity.values / 1000, data.step_time.values
    for axes, element in zip(grid, elements, strict=False):
        ions = data.ion_element.values == element
        charge = data.ion_fraction.values[..., ions] @ data.ion_charge.values[ions]
        shown = np.where(fractions[element] > _ABSENT, charge, np.nan)
        colours = colormaps["turbo"].resampled(28)
        mesh = axes.pcolormesh(velocity, time, shown, cmap=colours, vmin=0, vmax=7)
        if data.rosseland_depth.min() < 2 / 3 < data.rosseland_depth.max():
            depth = np.log(np.maximum(data.rosseland_depth.values, 1e-30) * 1.5)
            for colour, width in (("white", 2.4), (INK, 1)):  # visible on any colour
                axes.contour(velocity, time, depth, [0], colors=colour, linewidths=width)
        axes.set(title=periodictable.elements[element].symbol, xlabel=VELOCITY, yscale="log")
        axes.set(xlim=(0, None), ylim=(time[0], time[-1]))
        _plain_logarithm(axes, "y")
    for axes in grid[::columns]:
        axes.set(ylabel="time [d]")
    for axes in grid[len(elements) :]:
        axes.set_visible(False)
    figure.colorbar(mesh, ax=grid, label="mean charge", extend="max", aspect=30)
    return figure


def convergence(data: xr.Dataset, tolerances: dict[str, float]) -> Figure:
    figure, (iterations, errors) = panels(1, 2, 3.2)
    time = data.step_time
    iterations.plot(time, data.step_iterations, ".-", color=INK)
    if (halved := data.step_halvings > 0).any():
        counts = data.step_iterations[halved]
        iterations.plot(time[halved], counts, "o", color=ORANGE, label="halved step")
    iterations.set(ylabel="iterations", ylim=(0, None))
    iterations.yaxis.set_major_locator(MaxNLocator(integer=True))
    for values, key, colour, label in (
        (data.step_error, "tolerance", BLUE, "error estimate"),
        (data.step_energy_error, "energy_tolerance", ORANGE, "energy imbalance"),
    ):
        errors.plot(time, np.abs(values), ".-", color=colour, label=label)
        errors.axhline(tolerances[key], color=colour, linestyle="--", linewidth=0.8)
    errors.set(ylabel="relative error", yscale="log")
    for axes in figure.axes:
        _mark_unconverged(axes, data)
        axes.set(xlabel=_TIME, xscale="log")
        _plain_logarithm(axes, "x")
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
    return figure


def energy_budget(data: xr.Dataset) -> Figure:
    figure, (powers, error) = panels(1, 2, 3.4)
    time, work = data.step_time, data.trapped_energy / (data.step_time * DAY)
    powers.plot(time, data.step_deposited, color=ORANGE, label="heating")
    powers.plot(time, work, color=BLUE, label="work of expansion, E / t")
    if data.step_stored.any():
        stored = np.abs(data.step_stored)
        powers.plot(time, stored, color=GREY, label="to or from the gas's own energy")
    powers.plot(time, data.step_luminosity, color=INK, label="comoving luminosity")
    powers.plot(data.time, data.L_bol, ":", color=INK, label="observed luminosity")
    _show_decades(powers, np.array([data.step_deposited, work, data.step_luminosity]), 3.5)
    powers.set(ylabel="power [erg/s]")
    powers.legend()
    error.axhline(0, color=GREY, linewidth=0.6)
    error.plot(time, 100 * data.katz_error, ".-", color=INK)
    error.set(ylabel="error of the Katz integral [%]")
    for axes in figure.axes:
        axes.set(xlabel=_TIME, xscale="log")
        _plain_logarithm(axes, "x")
    return figure


def deposition(data: xr.Dataset) -> Figure:
    figure, (total, profile) = panels(1, 2, 3.6)
    time = data.gamma_time
    total.plot(time, data.gamma_decay, ".-", color=INK, label="decay")
    noise = data.gamma_deposited_noise
    total.errorbar(time, data.gamma_deposited, noise, fmt=".-", color=ORANGE, label="heating")
    total.plot(time, data.gamma_escaping, ".-", color=BLUE, label="escaping gamma rays")
    powers = [data.gamma_decay, data.gamma_deposited, data.gamma_escaping]
    _show_decades(total, np.array(powers), 4 + np.log10(time[-1] / time[0]).item() / 2)
    total.set(xlabel=_TIME, ylabel=_POWER)
    total.legend()
    epochs, mass = _spread(time.values, 6), _zone_mass(data)
    heating = data.heating.values[epochs] / np.where(mass > 0, mass, np.nan)
    for epoch, values, colour in zip(epochs, heating, _epoch_colours(epochs.size), strict=True):
        profile.plot(
            data.velocity / 1000, values, color=colour, label=f"{time.values[epoch]:.3g} d"
        )
    _show_decades(profile, heating, 6)
    profile.set(xlabel=VELOCITY, ylabel="heating [erg/s/g]")
    profile.legend(ncols=2)
    return figure


def gamma_spectra(data: xr.Dataset) -> Figure:
    figure, (axes,) = panels(1, 1, 3.8)
    power = (data.gamma_spectrum * data.energy)[
        data.gamma_escaping > 1e-3 * data.gamma_escaping.max()
    ]
    power = power[_spread(power.gamma_time.values, 4)]
    for spectrum, colour in zip(power, _epoch_colours(len(power)), strict=True):
        label = f"{spectrum.gamma_time.item():.3g} d"
        axes.stairs(spectrum, data.energy_edge, color=colour, linewidth=1, label=label)
    _show_decades(axes, power.values, 4.5)
    axes.set(xlabel="photon energy [keV]", ylabel="$E L_E$ [erg/s]", xscale="log", xlim=(20, 5000))
    _plain_logarithm(axes, "x")
    axes.legend(loc="upper left")
    return figure


def model(data: xr.Dataset) -> Figure:
    figure, (density, composition) = panels(1, 2, 3.4)
    velocity, filled = data.velocity / 1000, data.density > 0
    density.semilogy(velocity, data.density.where(filled), ".-", color=INK, markersize=4)
    density.set(xlabel=VELOCITY, ylabel=f"density at {data.model_time.item():.3g} d [g/cm³]")
    fractions = data.mass_fraction.where(filled)
    for index in np.argsort(-fractions.max("velocity").values)[:10]:
        if fractions[index].max() > 1e-3:
            composition.semilogy(velocity, fractions[index], label=data.species.values[index])
    composition.set(xlabel=VELOCITY, ylabel="mass fraction", ylim=(1e-3, 1.3))
    composition.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def panels(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def _spread(time: Floats, count: int, power: float = 0.5) -> Ints:
    """The indices of at most `count` times, closer together early on, when more happens."""
    if time.size <= count:
        return np.arange(time.size)
    wanted = np.linspace(time[0] ** power, time[-1] ** power, count)
    return np.unique(np.abs(time[:, np.newaxis] ** power - wanted).argmin(axis=0))


def _epoch_colours(count: int) -> list[tuple[float, ...]]:
    return [tuple(colour) for colour in colormaps["viridis"](np.linspace(0, 0.85, count))]


def _show_decades(axes: Axes, values: Floats, decades: float, headroom: float = 2) -> None:
    """A logarithmic axis over the top `decades` of `values`, if any of them is positive."""
    positive = values[np.isfinite(values) & (values > 0)]
    if positive.size:
        lowest = max(positive.min() / 2, positive.max() / 10**decades)
        axes.set_ylim(lowest, headroom * positive.max())
        axes.set_yscale("log")


def _plain_logarithm(axes: Axes, which: str) -> None:
    """Label a logarithmic axis 1, 2, 5, 10 rather than with powers."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _mark_unconverged(axes: Axes, data: xr.Dataset) -> None:
    if "step_time" not in data:  # grey light needs no iteration
        return
    for number, time in enumerate(data.step_time.values[~data.step_converged.values]):
        label = None if number else "not converged"
        axes.axvline(time, color=RED, alpha=0.3, linewidth=2, zorder=0, label=label)


def _zone_mass(data: xr.Dataset) -> Floats:
    radius = data.velocity_edge.values * KM * data.model_time.item() * DAY
    return data.density.values * shell_volume(radius)


def _element_fractions(data: xr.Dataset) -> dict[int, Floats]:
    fractions: dict[int, Floats] = {}
    for name, fraction in zip(data.species.values, data.mass_fraction.values, strict=True):
        element = parse_species(str(name)).atomic_number
        fractions[element] = fractions.get(element, 0.0) + fraction * (data.density.values > 0)
    return fractions
