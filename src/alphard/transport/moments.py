"""The comoving moment equations in free expansion, implicit in time and in frequency.

With lengths in units of ct, and to first order in v/c,

    t⁻³ D(t³J)/D ln t - ∂J/∂ln ν + r⁻² ∂(r²H)/∂r     = η - χ_abs J
    t⁻³ D(t³H)/D ln t - ∂H/∂ln ν + ∂K/∂r + (3K - J)/r = -χ H.

J lives in the zones and H on their edges. The frequency term acts as an absorption that the
bluer bin feeds, so each bin is one tridiagonal system. The lines are split off as a jump between
bins (the paper's figure 3).
"""

import math
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT
from alphard.base.differences import backward_weights
from alphard.base.kernels import kernel
from alphard.base.radiation import DARK, FrequencyGrid, Opacity
from alphard.base.simd import WIDTH, add_to, lane, load, padded, splat, store, zero_lanes
from alphard.base.threads import shared_map
from alphard.transport.operators import Response
from alphard.transport.rays import Closure
from alphard.transport.shells import Shells, extinction


class Moments(NamedTuple):
    time: float
    mean_intensity: Floats  # [frequency, zone] J
    flux: Floats  # [frequency, zone] H on the zone's outer edge


class Memory(NamedTuple):
    """Earlier steps, as t⁻⁴ D(t⁴X)/D ln t = rate × X - the array given here for X."""

    rate: float | Floats  # one, or [frequency, zone]
    mean_intensity: Floats
    flux: Floats


def backward_difference(past: list[Moments], time: float) -> Memory:
    """The time derivative at `time`: of second order (BDF2) once there are two earlier steps."""
    rate, weights = backward_weights([moments.time for moments in past], time)
    intensity, flux = np.zeros((2, *past[0].flux.shape))
    for weight, moments in zip(weights, past, strict=True):
        diluted = weight * (moments.time / time) ** 4
        intensity += diluted * moments.mean_intensity
        flux += diluted * moments.flux
    # Far out in the Wien tail, light can fade faster than a parabola follows.
    lit = intensity > 0
    return Memory(rate, intensity * lit, flux * lit)


class _Factors(NamedTuple):
    """The factorized system, [frequency, zone].

    The flux on a zone's outer edge is inner × J - outer × J of the next zone + what it inherits.
    """

    inner: Floats
    outer: Floats
    flux_carried: Floats  # share of the bluer bin's flux that it inherits
    flux_remembered: Floats
    lower: Floats  # multiplier of the forward elimination
    upper: Floats  # and of the back substitution
    inverse_pivot: Floats
    response: Floats  # diagonal of the inverse


class _Terms(NamedTuple):
    """Gains and losses of J per unit ln t, [frequency, zone] unless noted."""

    emission: Floats
    remembered: Floats
    absorption: Floats
    line_absorption: Floats
    redshift: float
    width: Floats  # [frequency]
    area: Floats  # [zone] of the outer edge
    inverse_volume: Floats  # [zone]


class MomentEquations:
    """One time step's equations for given opacities, factorized and ready for any sources."""

    def __init__(
        self,
        shells: Shells,
        grid: FrequencyGrid,
        time: float,
        opacity: Opacity,
        closure: Closure,
        memory: Memory,
    ) -> None:
        self.time, self._length = time, C_LIGHT * time
        # The redshift takes this share of the energy per ln t on the grid, in place of 1.
        # Moving it into the time term makes the step conserve t E exactly.
        storage = np.maximum(memory.rate + math.expm1(-grid.step) / grid.step, 0.0)
        self._terms = _Terms(
            emission=opacity.emissivity * self._length + opacity.line_emission / grid.step,
            remembered=memory.mean_intensity,
            absorption=opacity.absorption * self._length,
            line_absorption=opacity.line_absorption,
            redshift=1 / grid.step,
            width=grid.width,
            area=shells.edge[1:] ** 2,
            inverse_volume=1 / shells.volume,
        )
        # Auer's sphericality factor, relative to that on the edge, folds (3K - J)/r into ∂K/∂r.
        power = 3 - 1 / closure.eddington
        to_outer = closure.eddington * np.exp(power * np.log(shells.centre / shells.edge[1:]))
        inner_edge = np.append(shells.centre[0], shells.edge[1:-1])
        to_inner = closure.eddington * np.exp(power * np.log(shells.centre / inner_edge))
        self._factors = _factorize(
            self._terms,
            np.broadcast_to(storage, opacity.absorption.shape),
            shells.thickness / 2,
            extinction(opacity, grid, time),
            (to_outer, to_inner, closure.surface_pressure),
            memory.flux,
        )

    def scatter(self, share: Floats, blue_intensity: Floats) -> None:
        """Let the lines return this `share` of J at once, in place of that of `blue_intensity`."""
        terms = self._terms
        self._terms = terms._replace(
            line_absorption=terms.line_absorption - share,
            emission=terms.emission - share * blue_intensity * terms.redshift,
        )

    @property
    def response(self) -> Response:
        factors = self._factors
        return Response(factors.response * self._length, factors.lower, factors.upper)

    @property
    def emitted(self) -> Floats:
        """Each zone's emission, erg/s/cm³."""
        return 4 * np.pi / self._length * (self._terms.width @ self._terms.emission)

    def absorbed(self, intensity: Floats) -> Floats:
        """What each zone absorbs of a mean `intensity`, erg/s/cm³."""
        terms = self._terms
        taken = terms.absorption * intensity
        taken[1:] += terms.redshift * terms.line_absorption[1:] * intensity[:-1]
        return 4 * np.pi / self._length * (terms.width @ taken)

    def solve(self, amplitude: Floats) -> Moments:
        """The moments when each zone's emission is multiplied by `amplitude`."""
        sources = zero_lanes(amplitude.size + 1)
        sources[:, 0] = np.append(amplitude, 1.0)
        moments = np.empty((2, *self._terms.emission.shape))
        _march(self._terms, self._factors, sources, zero_lanes(amplitude.size + 1, 4), moments)
        return Moments(self.time, moments[0], moments[1])

    def redistribution(self) -> Floats:
        """The power per volume that zone i absorbs of zone j's emission, as [i, j].

        One more column holds what it absorbs of the light left from earlier steps.
        """
        zones = self._terms.area.size
        sources = np.eye(zones + 1, padded(zones + 1))

        def absorbed(first: int) -> Floats:
            columns = sources[:, first : first + WIDTH].copy()
            work = zero_lanes(zones + 1, 4)
            return _march(self._terms, self._factors, columns, work, np.empty((0, 0, 0)))

        matrix = np.hstack(shared_map(absorbed, range(0, zones + 1, WIDTH)))
        return 4 * np.pi / self._length * matrix[:, : zones + 1]


@kernel
def _factorize(
    terms: _Terms,
    storage: Floats,
    half: Floats,
    total: Floats,
    closure: tuple[Floats, Floats, Floats],
    flux_memory: Floats,
) -> _Factors:
    to_outer, to_inner, surface_pressure = closure
    area, inverse_volume, absorption = terms.area, terms.inverse_volume, terms.absorption
    line_absorption, redshift = terms.line_absorption, terms.redshift
    frequencies, zones = total.shape
    block = np.zeros((8, frequencies, zones))
    inner, outer, carried, remembered = block[0], block[1], block[2], block[3]
    lower, upper, inverse_pivot, response = block[4], block[5], block[6], block[7]
    for k in range(frequencies):
        for i in range(zones):
            path, depth = half[i], half[i] * (total[k, i] + storage[k, i])
            passed = 1 - line_absorption[k, i]
            if i + 1 < zones:
                path += half[i + 1]
                conductance = 1 / (depth + half[i + 1] * (total[k, i + 1] + storage[k, i + 1]))
                passed = math.sqrt(max(passed * (1 - line_absorption[k, i + 1]), 0.0))
                outer[k, i] = conductance * to_inner[k, i + 1]
            else:
                conductance = 1 / (depth + surface_pressure[k])
            inner[k, i] = conductance * to_outer[k, i]
            carried[k, i] = conductance * path * redshift * passed
            remembered[k, i] = conductance * path * flux_memory[k, i]

        for i in range(zones):
            pivot = storage[k, i] + redshift + absorption[k, i]
            pivot += inverse_volume[i] * area[i] * inner[k, i]
            if i > 0:
                below = inverse_volume[i] * area[i - 1]
                pivot += below * (outer[k, i - 1] - inner[k, i - 1] * upper[k, i - 1])
                lower[k, i] = below * inner[k, i - 1] * inverse_pivot[k, i - 1]
            inverse_pivot[k, i] = 1 / pivot
            upper[k, i] = inverse_volume[i] * area[i] * outer[k, i] * inverse_pivot[k, i]

        response[k, zones - 1] = inverse_pivot[k, zones - 1]
        for i in range(zones - 2, -1, -1):
            returned = upper[k, i] * lower[k, i + 1] * response[k, i + 1]
            response[k, i] = inverse_pivot[k, i] + returned
    return _Factors(inner, outer, carried, remembered, lower, upper, inverse_pivot, response)


@kernel
def _march(
    terms: _Terms, factors: _Factors, sources: Floats, work: Floats, moments: Floats
) -> Floats:
    """Go from blue to red for eight sets of sources, and return what each zone absorbs.

    `sources` weights each zone's emission and, in its last row, the memory. Unless `moments` is
    empty, it receives J and H of the first set.
    """
    intensity, flux, eliminated, absorbed = 0, 1, 2, 3
    emission, remembered, absorption, line_absorption, redshift, width, area, inverse_volume = terms
    inner, outer, flux_carried, flux_remembered, lower, upper, inverse_pivot, _ = factors
    frequencies, zones = emission.shape
    past = load(sources, zones)
    for k in range(frequencies):
        inflow, previous = splat(0.0), splat(0.0)
        for i in range(zones):
            blue = redshift * load(work, (i, intensity))
            stopped = blue * line_absorption[k, i]
            add_to(work, (i, absorbed), width[k] * stopped)
            inherited = flux_carried[k, i] * load(work, (i, flux)) + flux_remembered[k, i] * past
            store(work, (i, flux), inherited)
            outflow = area[i] * inherited
            gain = emission[k, i] * load(sources, i) + remembered[k, i] * past + (blue - stopped)
            gain += inverse_volume[i] * (inflow - outflow) + DARK
            previous = gain + lower[k, i] * previous
            store(work, (i, eliminated), previous)
            inflow = outflow

        above = splat(0.0)
        for i in range(zones - 1, -1, -1):
            here = load(work, (i, eliminated)) * inverse_pivot[k, i] + upper[k, i] * above
            store(work, (i, intensity), here)
            add_to(work, (i, flux), inner[k, i] * here - outer[k, i] * above)
            add_to(work, (i, absorbed), width[k] * absorption[k, i] * here)
            above = here

        if moments.size:
            for i in range(zones):
                moments[0, k, i] = lane(load(work, (i, intensity)), 0)
                moments[1, k, i] = lane(load(work, (i, flux)), 0)
    return work[:zones, absorbed]
