"""The command `compare`."""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from alphard.base.errors import AlphardWarning, InputError
from alphard.base.units import Dimension, QuantityLike
from alphard.formats.compression import plain_name
from alphard.formats.dates import parse_date
from alphard.formats.filters import Passband, read_filter
from alphard.formats.photometry import Measurement, read_photometry
from alphard.formats.spectra import Spectrum, read_spectra
from alphard.formats.text import parse_number
from alphard.results import comparison, fitting
from alphard.results.comparison import Comparison
from alphard.results.fitting import BandPoints, Match
from alphard.results.observing import DUST_SOURCE, BandCurve, Light, Series, View
from alphard.results.photometry import SOURCES, passband
from alphard.results.result import Result

Source = str | Path
Sources = Source | Sequence[Source]

_FIT, _TO = "fit", ".."
_DISTANCE = Dimension("distance", "pc", 1.0, "14.1Mpc, or a modulus like 30.75mag")
_RANGES = {"redshift": (-0.01, 20.0), "reddening": (0.0, 5.0), "rv": (2.0, 6.0)}


def compare(
    run: Source | Result,
    *,
    photometry: Sources = (),
    spectra: Sources = (),
    distance: QuantityLike | None = None,
    explosion: str | float | Time | None = None,
    redshift: float | str | None = None,
    reddening: float | str | None = None,
    rv: float = 3.1,
    filters: Sources | Mapping[str, Source] = (),
    vacuum: bool = False,
    output: Source | None = None,
) -> Comparison:
    """A run against files of `photometry`, and files or folders of `spectra`.

    `distance` ("14.1Mpc" or "30.75mag") and `explosion` (an MJD, a JD or a date) are fitted unless
    given. `redshift` and `reddening`, which is E(B−V), are zero unless given or "fit". A range,
    as "11Mpc..17Mpc", is fitted within. `filters` are files of filter curves, by the name of their
    band. Spectra are in air unless `vacuum`. Files are written only if `output` names a folder.
    """
    asked = {
        "explosion": explosion,
        "modulus": distance,
        "redshift": redshift,
        "reddening": reddening,
    }
    view, ranges = _asked_view(asked, rv)
    with warnings.catch_warnings(record=True, action="always") as caught:
        curves = _filters(filters)
        points = [point for path in _paths(photometry) for point in read_photometry(path)]
        observed = [s for path in _paths(spectra) for s in read_spectra(path, vacuum=vacuum)]
        if not (points or observed or curves):
            raise InputError("there is nothing to compare with", hint="Give photometry or spectra.")
        result = run if isinstance(run, Result) else Result.load(run)
        light = Light(result.data)
        if not light.epochs.size or ((points or curves) and light.curve is None):
            lacking = "light curve, which magnitudes need" if light.epochs.size else "spectra"
            raise InputError(f"the run has no {lacking}")
        bands = _by_band(points, curves, light.curve, view) if points and light.curve else []
        origins = _origins(asked, light, bands, observed)
        observed = _dated(observed, needs_dates=origins["explosion"] != "unknown")
        view, errors = _fit(light, bands, observed, view, origins)
        while name := _strayed(view, ranges, origins):
            lowest, highest = ranges[name]
            view = view._replace(**{name: min(max(getattr(view, name), lowest), highest)})
            origins[name] = "limited"
            view, errors = _fit(light, bands, observed, view, origins)
        matches = _matches(light, observed, view, origins)
        table = comparison.photometry_table(light.curve, bands, view)
        if (points or observed) and not matches and not np.isfinite(table["model"]).any():
            raise InputError(
                f"no observation lies within the run's {light.epochs[0]:.3g} to "
                f"{light.epochs[-1]:.3g} d, and within its wavelengths",
                hint="Check the date of the explosion.",
            )
        _check_start(table, light)
    for warning in caught or ():
        warnings.warn(warning.message, stacklevel=2)

    summary = comparison.summarize(result.summary, view, origins, errors, table, matches)
    summary["notes"] = [str(w.message) for w in caught or () if w.category is AlphardWarning]
    summary["sources"] = [*(SOURCES if bands else ()), *([DUST_SOURCE] if view.reddening else [])]
    shown = {points.name: points.band for points in bands} | curves
    magnitudes = comparison.magnitudes_table(light.curve, shown, view)
    outcome = Comparison(summary, table, comparison.spectra_table(matches), magnitudes)
    if output is not None:
        outcome.save(output)
    return outcome


def check_observations(
    *,
    photometry: Sources = (),
    spectra: Sources = (),
    rv: float = 3.1,
    filters: Sources | Mapping[str, Source] = (),
    vacuum: bool = False,
    **view: Any,
) -> None:
    """Raise now, before any run is computed, what `compare` would find wrong with these."""
    if unknown := view.keys() - {"distance", "explosion", "redshift", "reddening"}:
        raise InputError(f"compare takes no {unknown.pop()!r}")
    _asked_view({name.replace("distance", "modulus"): value for name, value in view.items()}, rv)
    with warnings.catch_warnings(action="ignore"):
        _filters(filters)
        found = [read_photometry(path) for path in _paths(photometry)]
        if not [*found, *(read_spectra(path, vacuum=vacuum) for path in _paths(spectra))]:
            raise InputError("there is nothing to compare with", hint="Give photometry or spectra.")


def _asked_view(asked: Mapping[str, Any], rv: float) -> tuple[View, dict[str, list[float]]]:
    """The values that are given, and the ranges within which others are to be fitted."""
    given = {k: _value(k, v) for k, v in asked.items() if v is not None and not _is_fit(v)}
    ranges = {
        name: sorted(_value(name, end.strip()) for end in value.split(_TO, 1))
        for name, value in asked.items()
        if isinstance(value, str) and _TO in value
    }
    return View(**given, rv=_value("rv", rv)), ranges


def _strayed(view: View, ranges: Mapping[str, list[float]], origins: Mapping[str, str]) -> str:
    """The name of a fitted value that has left its range, if any has."""
    for name, (lowest, highest) in ranges.items():
        if origins[name] == "fitted" and not lowest <= getattr(view, name) <= highest:
            return name
    return ""


def _origins(
    asked: Mapping[str, Any], light: Light, bands: list[BandPoints], spectra: list[Spectrum]
) -> dict[str, str]:
    """Whether each value is given, fitted, assumed or unknown."""
    has_dates = light.epochs.size > 1 and any(math.isfinite(s.mjd) for s in spectra)
    # For each: whether it can be fitted, what a fit needs, and its origin if nothing is said.
    means = {
        "explosion": (bool(bands) or has_dates, "photometry or dated spectra", None),
        "modulus": (bool(bands), "photometry", None),
        "redshift": (bool(spectra), "spectra", "assumed"),
        "reddening": (bool(bands), "photometry", "assumed"),
    }
    origins = {}
    for name, (is_possible, needs, default) in means.items():
        if _is_fit(asked[name]) and not is_possible:
            raise InputError(f"fitting the {name.replace('modulus', 'distance')} needs {needs}")
        if asked[name] is None:
            origins[name] = default or ("fitted" if is_possible else "unknown")
        else:
            origins[name] = "fitted" if _is_fit(asked[name]) else "given"
    return origins


def _fit(
    light: Light,
    bands: list[BandPoints],
    spectra: list[Spectrum],
    view: View,
    origins: dict[str, str],
) -> tuple[View, dict[str, float]]:
    """The redshift and the rest depend on each other only weakly, and are fitted in turn."""
    free = {name for name, origin in origins.items() if origin == "fitted"}
    errors: dict[str, float] = {}
    for turn in range(4 if "redshift" in free else 1):
        if turn:
            view = fitting.fit_redshift(light, spectra, view, _ages(light, spectra, view, origins))
        if bands and light.curve:
            view, errors = fitting.fit_photometry(light.curve, bands, view, free)
        elif "explosion" in free:
            view = fitting.fit_explosion(light, spectra, view)
    if "redshift" in free and not 1e-5 < view.redshift < fitting.LARGEST_FITTED_REDSHIFT - 1e-4:
        _warn(f"the fitted redshift is at the end of its range, {view.redshift:.1f}: give it")
    if "reddening" in free and view.reddening < 1e-6:
        _warn("the fitted reddening is zero: the model is no bluer than the observations")
    return view, errors


def _ages(
    light: Light, spectra: list[Spectrum], view: View, origins: dict[str, str]
) -> list[float]:
    """Without a date for the explosion, all spectra go with the run's only one."""
    if origins["explosion"] != "unknown":
        return view.age(np.array([spectrum.mjd for spectrum in spectra])).tolist()
    if spectra and light.epochs.size > 1:
        raise _undated(spectra)
    return [light.epochs[0]] * len(spectra)


def _matches(
    light: Light, spectra: list[Spectrum], view: View, origins: dict[str, str]
) -> list[Match]:
    pairs = list(zip(spectra, _ages(light, spectra, view, origins), strict=True))
    found = [fitting.match_spectrum(light, spectrum, view, age) for spectrum, age in pairs]
    if outside := [
        f"{s.name} ({t:.3g} d)" for (s, t), m in zip(pairs, found, strict=True) if not m
    ]:
        _warn(f"left out, as outside the run's times or wavelengths: {_listed(outside)}")
    return sorted(filter(None, found), key=lambda match: match.age)


def _dated(spectra: list[Spectrum], *, needs_dates: bool) -> list[Spectrum]:
    """Those that can be placed in time, each under a name of its own."""
    undated = [spectrum for spectrum in spectra if needs_dates and math.isnan(spectrum.mjd)]
    if undated and len(undated) == len(spectra):
        raise _undated(undated)
    if undated:
        _warn(f"left out, as they have no date: {_listed(s.name for s in undated)}")
    counts: Counter[str] = Counter()
    kept = []
    for spectrum in (s for s in spectra if not undated or math.isfinite(s.mjd)):
        counts[name := spectrum.name] += 1
        kept.append(
            spectrum._replace(name=name if counts[name] == 1 else f"{name} ({counts[name]})")
        )
    return kept


def _undated(spectra: list[Spectrum]) -> InputError:
    return InputError(
        f"there is no date for {_listed(spectrum.name for spectrum in spectra)}",
        hint="Add a line like '# MJD = 51304.2', or put one like 19990506.2 in the file's name.",
    )


def _by_band(
    points: list[Measurement], curves: dict[str, Passband], series: Series, view: View
) -> list[BandPoints]:
    """From blue to red. Magnitudes that are not on their band's own system are kept apart."""
    groups: dict[str, tuple[Passband, list[Measurement]]] = {}
    unknown: Counter[str] = Counter()
    for point in points:
        name, band = point.band, curves.get(point.band) or passband(point.band)
        if band and band.zero_point and point.system == "ab":
            name, band = f"{name} (AB)", band._replace(zero_point=None)
        elif band and not band.zero_point and point.system == "vega":
            name, band = f"{name} (Vega)", None
        if band is None:
            unknown[name] += 1
        else:
            groups.setdefault(name, (band, []))[1].append(point)
    dark = [name for name, (band, _) in groups.items() if not BandCurve(series, band, view)]
    faults = [f"no filter curve or zero point for {_listed(map(repr, unknown))}"] if unknown else []
    faults += [f"the run's spectra do not cover {_listed(dark)}"] if dark else []
    if len(dark) == len(groups):
        raise InputError("; ".join(faults), hint="Give a band's curve with --filter NAME=FILE.")
    for fault in faults:
        _warn(f"some photometry was left out: {fault}")
    fields = ("mjd", "magnitude", "error", "is_limit")
    bands = [
        BandPoints._make([name, band, *(np.array([getattr(p, f) for p in group]) for f in fields)])
        for name, (band, group) in groups.items()
        if name not in dark
    ]
    return sorted(bands, key=lambda b: np.average(b.band.wavelength, weights=b.band.response))


def _check_start(table: Any, light: Light) -> None:
    if early := np.count_nonzero((table["time"].value < light.epochs[0]) & ~table["upper_limit"]):
        _warn(
            f"{early} detections precede the run's first epoch, {light.epochs[0]:.3g} d. They have "
            "no residual, but count in a fit, against light that rises as the square of time"
        )


def _filters(filters: Sources | Mapping[str, Source]) -> dict[str, Passband]:
    """A file alone names its band."""
    if not isinstance(filters, Mapping):
        filters = {Path(plain_name(path)).stem: path for path in _paths(filters)}
    curves = {name: read_filter(Path(path).expanduser()) for name, path in filters.items()}
    for name, curve in curves.items():
        if name in ("", "mjd", "time"):
            raise InputError(f"a band cannot be named {name!r}")
        if not curve.zero_point and (usual := passband(name)) and usual.zero_point:
            _warn(f"the curve for {name} has no zero_point, so its magnitudes are AB, not Vega")
    return curves


def _value(name: str, value: Any) -> float:
    if name == "explosion":
        if isinstance(value, Time):
            return float(value.utc.mjd)
        try:
            return parse_date(str(value))
        except InputError as error:
            raise InputError(f"the explosion: {error.cause}", hint=error.hint) from None
    if name == "modulus":
        return _modulus(value)
    lowest, highest = _RANGES[name]
    if not lowest <= (number := parse_number(str(value).removesuffix("mag").strip())) <= highest:
        raise InputError(f"{name} must be a number from {lowest:g} to {highest:g}, not {value!r}")
    return number


def _modulus(distance: QuantityLike) -> float:
    if isinstance(distance, u.Quantity) and distance.unit == u.mag:
        distance = str(distance)
    if isinstance(distance, str) and distance.endswith("mag"):
        modulus = parse_number(distance.removesuffix("mag").strip())
    else:
        parsecs = _DISTANCE.parse(distance)
        modulus = 5 * math.log10(parsecs / 10) if parsecs > 0 else math.nan
    if not -5 <= modulus <= 55:
        raise InputError(f"the distance cannot be {distance}", hint=f"Write {_DISTANCE.example}.")
    return modulus


def _is_fit(value: object) -> bool:
    return isinstance(value, str) and (value.lower() == _FIT or _TO in value)


def _paths(sources: Sources) -> list[Path]:
    listed = [sources] if isinstance(sources, str | Path) else sources
    return [Path(source).expanduser() for source in listed]


def _listed(names: Iterable[str]) -> str:
    listed = list(names)
    return ", ".join(listed[:8]) + (f" and {len(listed) - 8} more" if listed[8:] else "")


def _warn(message: str) -> None:
    warnings.warn(message, AlphardWarning, stacklevel=2)
