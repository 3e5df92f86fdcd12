"""Polarization spectra, by Monte Carlo on given opacities and emissivities."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import ANGSTROM, C_LIGHT
from alphard.base.errors import InputError
from alphard.base.progress import Listener, Progress, ignore
from alphard.base.simd import WIDTH, padded
from alphard.base.threads import shared_map
from alphard.montecarlo.atmosphere import BIN_WIDTH, QUANTITIES, Atmosphere, Table
from alphard.montecarlo.directions import Direction, sky_frames
from alphard.montecarlo.sightlines import Timing, integrate
from alphard.montecarlo.sites import place_packets, scattering_sites
from alphard.montecarlo.thomson import PARAMETERS, Rules, peel_off

OPTICAL = (3000 * ANGSTROM, 10_000 * ANGSTROM)
SCATTERINGS = 6

_BATCHES = 32  # in a round; they are independent, and their scatter is the error
_BATCH = 256  # packets
_LONGER_PAST = 0.03  # in redshift, that a path may have beyond one crossing of the ejecta
_FAINT = 0.02  # of the brightest λ L_λ; fainter bins need not reach the precision


class Polarization(NamedTuple):
    """Each [direction, bin]. A bin that no light reaches has no polarization: not a number.

    q is positive for an electric field along the z axis as the sky shows it, and u for one at 45°
    from there through east. All bins share their packets, so their errors are correlated.
    """

    wavelength: Floats  # [bin] vacuum
    luminosity: Floats  # L_λ of the Monte Carlo, isotropic equivalent
    q: Floats
    u: Floats
    q_err: Floats
    u_err: Floats
    luminosity_err: Floats
    isotropic_luminosity: Floats  # L_λ if the last scattering had been isotropic
    formal_luminosity: Floats  # L_λ of the formal integral, which scatters J isotropically
    packets: int
    converged: bool  # whether `largest_error` is within the precision

    @property
    def largest_error(self) -> float:
        """Of q and u for the first direction, in the bins that are not faint."""
        power = self.luminosity[0] * self.wavelength
        bright = power > _FAINT * power.max()
        return float(np.maximum(self.q_err[0], self.u_err[0]).max(where=bright, initial=0.0))


class Sums:
    """Over independent estimates [direction, (I, Q, U, …), bin], so that memory does not grow."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count = 0
        self._plain, self._squares, self._with_intensity = np.zeros((3, *shape))

    def add(self, stokes: Floats) -> None:
        self.count += 1
        self._plain += stokes
        self._squares += stokes**2
        self._with_intensity += stokes * stokes[:, :1]

    def estimate(self, unpolarized: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """I, the others over I, and their standard errors, with some exactly known I added."""
        mean = self._plain / self.count
        variance = self._squares / self.count - mean**2
        covariance = self._with_intensity / self.count - mean * mean[:, :1]
        intensity = mean[:, 0] + unpolarized
        lit = np.where(intensity > 0, intensity, np.nan)[:, np.newaxis]
        values = mean / lit
        errors = (variance - 2 * values * covariance + values**2 * variance[:, :1]) / lit**2
        values[:, 0], errors[:, 0] = intensity, variance[:, 0]
        return values, np.sqrt(np.maximum(errors, 0.0) / (self.count - 1))


def polarization(
    atmosphere: Atmosphere,
    directions: Sequence[Direction],
    *,
    precision: float = 5e-4,
    span: tuple[float, float] = OPTICAL,
    bin_width: float = BIN_WIDTH,
    most_packets: int = 1_000_000,
    scatterings: int = SCATTERINGS,
    seed: int = 1,
    progress: Listener = ignore,
) -> Polarization:
    """Follow packets until the standard errors of q and u are below `precision` across `span`.

    That is asked of the first direction. The others share its packets, and have larger errors.
    The light that was never scattered comes from a formal integral, without noise. Of the rest,
    so many `scatterings` before the last are followed; the light before them is the atmosphere's J.
    Bins much finer than `bin_width` are joined.
    """
    _check_request(precision, most_packets, scatterings, seed)
    atmosphere = atmosphere.coarsened(bin_width)
    frames, bins = sky_frames(directions), _bins_within(atmosphere, span)
    progress(Progress("polarization", 0.0))
    rules, table = prepare(atmosphere, bins, scatterings)
    timing = Timing(0.0, atmosphere.growth)
    direct, formal = (
        np.array([integrate(atmosphere, table, bins, f, timing, scattered=kind) for f in frames])
        for kind in (False, True)
    )
    sites = scattering_sites(atmosphere, table, rules, frames, formal)
    rules = rules._replace(photosphere=sites.photosphere)
    area = 4 * math.pi * (C_LIGHT * atmosphere.time) ** 2
    frequency = atmosphere.grid.frequency[bins.start : bins.stop]
    per_wavelength = frequency**2 / C_LIGHT

    def batch(number: int) -> Floats:
        stokes = np.zeros((len(frames), PARAMETERS, padded(len(bins))))
        packets = place_packets(atmosphere.space, sites, seed, number * _BATCH, _BATCH)
        peel_off(atmosphere.space, table, rules, packets, frames, stokes)
        return area * stokes[..., : len(bins)]

    sums = Sums((len(frames), PARAMETERS, len(bins)))
    while True:
        for stokes in shared_map(batch, range(sums.count, sums.count + _BATCHES)):
            sums.add(stokes)
        (total, q, u, isotropic), (noise, q_err, u_err, _) = (
            part.swapaxes(0, 1) for part in sums.estimate(direct)
        )
        found = Polarization(
            C_LIGHT / frequency,
            total * per_wavelength,
            q,
            u,
            q_err,
            u_err,
            noise * per_wavelength,
            (direct + isotropic * total) * per_wavelength,
            formal * per_wavelength,
            sums.count * _BATCH,
            converged=False,
        )
        error = found.largest_error
        if not error > precision or found.packets >= most_packets:
            progress(Progress("polarization", 1.0))
            return found._replace(converged=bool(error <= precision and np.isfinite(total).all()))
        done = max((precision / error) ** 2, found.packets / most_packets)
        progress(Progress("polarization", done, f"{found.packets:,} packets, ±{error:.3%}"))


def prepare(atmosphere: Atmosphere, bins: range, scatterings: int) -> tuple[Rules, Table]:
    """For packets that are observed in `bins`."""
    reach, oldest = atmosphere.reach, 2 * math.atanh(atmosphere.space.radius) + _LONGER_PAST
    bluest = bins.start - reach - math.ceil(oldest / atmosphere.grid.step) - 1
    table = atmosphere.table(bluest, bins.start + padded(len(bins)) + reach + WIDTH)
    return Rules(bins.start, reach, atmosphere.growth, int(scatterings), oldest), table


def table_bytes(cells: int, fastest: float, bin_width: float) -> float:
    """The memory of `polarization` with its defaults, for so many cells of matter."""
    width = bin_width * max(round(BIN_WIDTH / bin_width), 1)
    span = math.log(OPTICAL[1] / OPTICAL[0]) + 4 * math.atanh(min(fastest / C_LIGHT, 0.95))
    return 4 * QUANTITIES * cells * (span + _LONGER_PAST) * C_LIGHT / width


def _check_request(precision: float, most_packets: int, scatterings: int, seed: int) -> None:
    if not precision > 0:
        raise InputError(f"the precision of the polarization must be positive, not {precision}")
    if most_packets < 1 or scatterings < 0:
        raise InputError(f"cannot follow {most_packets} packets through {scatterings} scatterings")
    if not 0 <= seed < 2**63:
        raise InputError(f"the seed must lie between 0 and 2⁶³ - 1, not at {seed}")


def _bins_within(atmosphere: Atmosphere, span: tuple[float, float]) -> range:
    wavelength = C_LIGHT / atmosphere.grid.frequency
    bins = range(
        np.searchsorted(wavelength, span[0]), np.searchsorted(wavelength, span[1], "right")
    )
    if not bins:
        raise InputError(
            f"no frequency lies between {span[0] / ANGSTROM:g} and {span[1] / ANGSTROM:g} Å: the "
            f"spectrum spans {wavelength[0] / ANGSTROM:.0f} to {wavelength[-1] / ANGSTROM:.0f} Å"
        )
    return bins
