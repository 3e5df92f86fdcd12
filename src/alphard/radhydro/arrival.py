"""From the light that leaves a moving surface to what a distant observer sees."""

from collections.abc import Iterator, Sequence

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT, SIGMA_STEFAN
from alphard.base.radiation import DARK, FrequencyGrid, planck
from alphard.coupling.history import Spectra
from alphard.radhydro.frames import Colours, Frame, Series
from alphard.transport.ordinates import COSINE, OUTWARD

_FIRST_LIGHT = 1e-3  # of the brightest
_EARLY_STEP, _LATE_EPOCHS = 0.1, 150  # in the logarithm of the time since first light; and evenly
_SETTLING = 1.1  # a model that was already bright is not trusted before this times its age


def _by_direction(series: Series, time: Floats) -> Iterator[tuple[float, Floats]]:
    """Light that leaves at a cosine μ arrives early by R μ / c, and brighter by (1 + β μ)².

    The equations' time is the matter's own, which in free expansion lags by β² t / 2.
    """
    beta = series.velocity / C_LIGHT
    for mu, share in zip(COSINE[OUTWARD], series.leaving, strict=True):
        arrival = np.maximum.accumulate(series.time - series.radius * (mu - beta / 2) / C_LIGHT)
        boosted = series.luminosity * share * np.exp(2 * mu * beta)
        yield mu, np.exp(np.interp(time, arrival, np.log(np.maximum(boosted, DARK))))


def epochs(series: Series, until: float) -> Floats:
    """Crowded at first light, where a shock breaks out within minutes."""
    first = int(np.argmax(series.luminosity >= _FIRST_LIGHT * series.luminosity.max()))
    crossing = series.radius[first] / C_LIGHT
    start = series.time[first] - crossing
    if series.luminosity[0] > 0:
        start, crossing = _SETTLING * series.time[0], 10 * series.time[0]
    if not until > start:
        return np.array([until])
    delay = np.geomspace(crossing / 30, crossing / 30 + until - start, 4000)
    count = np.log(delay / delay[0]) / _EARLY_STEP + _LATE_EPOCHS * (delay - delay[0]) / delay[-1]
    chosen = np.linspace(0, count[-1], int(count[-1]) + 2)
    return np.minimum(start + np.interp(chosen, count, delay - delay[0]), until)


def observed_spectra(
    series: Series, frames: Sequence[Frame], grid: FrequencyGrid, time: Floats
) -> Spectra:
    """The frames give the shapes of the spectra, and the surface's light their luminosity."""
    weights, epoch = np.zeros((time.size, len(frames))), np.arange(time.size)
    for mu, luminosity in _by_direction(series, time):
        seen = np.maximum.accumulate([_seen_at(frame, mu) for frame in frames])
        position = np.interp(time, seen, np.arange(len(frames)))
        below, share = position.astype(np.int64), position % 1
        weights[epoch, below] += luminosity * (1 - share)
        weights[epoch, np.minimum(below + 1, len(frames) - 1)] += luminosity * share
    per_frequency = weights @ np.array([_shape(frame, grid) for frame in frames])
    per_wavelength = per_frequency * grid.frequency**2 / C_LIGHT
    return Spectra(time, C_LIGHT / grid.frequency, per_wavelength, weights.sum(axis=1))


def _seen_at(frame: Frame, mu: float) -> float:
    """A formal integral is that of its own time. Grey light comes from the photosphere."""
    if isinstance(frame.light, Colours):
        return frame.time
    profiles = frame.profiles
    radius = np.interp(-2 / 3, -profiles.rosseland_depth, profiles.radius)
    return float(frame.time - mu * radius / C_LIGHT)


def _shape(frame: Frame, grid: FrequencyGrid) -> Floats:
    """L_ν over the luminosity. What a black body has beyond the grid is missing from it."""
    if isinstance(frame.light, Colours):
        return frame.light.spectrum / (grid.width @ frame.light.spectrum)
    flux = np.pi * planck(grid.frequency, np.array([frame.light]))[:, 0]
    return flux / (SIGMA_STEFAN * frame.light**4)
