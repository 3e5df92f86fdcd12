"""The formal integral through a mesh, for observers in any direction, with light travel time.

A ray that arrives at time T meets matter of age D T, with D its Doppler factor. Opacities and
intensities are scaled to that age as in `transport.observer`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT
from alphard.base.kernels import inline, kernel
from alphard.base.simd import WIDTH, padded
from alphard.base.threads import shared_map
from alphard.model.mesh import OUTSIDE, cell_at
from alphard.montecarlo.atmosphere import QUANTITIES, VACUUM, Atmosphere, Space, Table
from alphard.montecarlo.beams import BACKWARDS, GATHERED, PASSED, advance, gather, ray_at
from alphard.montecarlo.directions import Direction, sky_frames
from alphard.montecarlo.geodesics import age_as_seen
from alphard.montecarlo.vectors import Vector, dot, plus, times, unit, vector

RAYS = 4096

_RAY_GROUPS = 8  # fixed, so that sums do not depend on the number of threads
_TABLE_BYTES = 9e8
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_DARK = 1e-12  # a ray ends where so little gets out


class Timing(NamedTuple):
    """When the light arrives, and how much the snapshot counts for matter of other ages."""

    delay: float = 0.0  # ln of the time of arrival over the snapshot's
    growth: float = 0.0
    before: float = math.inf  # it counts for nothing this much earlier, in ln t
    after: float = math.inf


def observed_spectra(
    atmosphere: Atmosphere, directions: Sequence[Direction], rays: int = RAYS
) -> Floats:
    """The isotropic equivalent L_ν [direction, frequency] that arrives at the atmosphere's time."""
    return _in_chunks(atmosphere, directions, [Timing(0.0, atmosphere.growth)], rays)[0]


def spectra_share(
    atmosphere: Atmosphere,
    directions: Sequence[Direction],
    times: Floats,
    earlier: float | None,
    later: float | None,
    rays: int = RAYS,
) -> Floats:
    """What one step of a light curve adds to L_ν [time, direction, frequency].

    Its emission fades linearly in ln t towards the `earlier` and `later` steps, so the shares of
    all steps add up to the formal integral. The first and last steps have None for a neighbour.
    """
    before = math.inf if earlier is None else math.log(atmosphere.time / earlier)
    after = math.inf if later is None else math.log(later / atmosphere.time)
    delay, reach = np.log(np.asarray(times) / atmosphere.time), math.atanh(atmosphere.space.radius)
    reached = (delay + reach > -before) & (delay - reach < after)
    share = np.zeros((delay.size, len(directions), atmosphere.grid.size))
    if reached.any():
        timings = [Timing(each, 0.0, before, after) for each in delay[reached].tolist()]
        share[reached] = _in_chunks(atmosphere, directions, timings, rays)
    return share


def integrate(
    atmosphere: Atmosphere,
    table: Table,
    bins: range,
    frame: Floats,
    timing: Timing,
    rays: int = RAYS,
    scattered: bool = True,
) -> Floats:
    """L_ν in some observed `bins`, with or without the light that electrons last `scattered`."""

    def of_group(group: int) -> Floats:
        total = np.zeros(padded(len(bins)))
        _add_rays(atmosphere.space, table, frame, timing, scattered, group, rays, bins.start, total)
        return total[: len(bins)]

    radius = C_LIGHT * atmosphere.time * math.exp(timing.delay)
    return 4 * math.pi * radius**2 * np.sum(shared_map(of_group, range(_RAY_GROUPS)), axis=0)


def _in_chunks(
    atmosphere: Atmosphere, directions: Sequence[Direction], timings: list[Timing], rays: int
) -> Floats:
    """[timing, direction, frequency], from tables of a limited size."""
    frames, size, reach = sky_frames(directions), atmosphere.grid.size, atmosphere.reach
    affordable = _TABLE_BYTES / (4 * QUANTITIES * max(atmosphere.space.electrons.size, 1))
    chunk = padded(max(min(int(affordable) - 2 * reach, 512), reach, 4 * WIDTH))
    spectra = np.empty((len(timings), len(frames), size))
    for first in range(0, size, chunk):
        bins = range(first, min(first + chunk, size))
        table = atmosphere.table(first - reach, first + padded(len(bins)) + reach)
        for epoch, timing in zip(spectra, timings, strict=True):
            for spectrum, frame in zip(epoch, frames, strict=True):
                spectrum[first : bins.stop] = integrate(
                    atmosphere, table, bins, frame, timing, rays
                )
        del table
    return spectra


@kernel
def _add_rays(
    space: Space,
    table: Table,
    frame: Floats,
    timing: Timing,
    scattered: bool,
    group: int,
    rays: int,
    first: int,
    total: Floats,
) -> None:
    """The rays lie on a spiral on the sky, evenly in radius, so most cross the bright centre."""
    observer, north, east = vector(frame[0]), vector(frame[1]), vector(frame[2])
    widest = space.radius / math.sqrt(1 - space.radius**2)
    beam = np.empty((2, total.size))
    for number in range(group * rays // _RAY_GROUPS, (group + 1) * rays // _RAY_GROUPS):
        impact, angle = widest * (number + 0.5) / rays, number * _GOLDEN_ANGLE
        on_sky = plus(times(impact * math.cos(angle), north), impact * math.sin(angle), east)
        heading = unit(plus(observer, -1.0, on_sky))
        at = _last_point(space, on_sky, heading)
        age, cell = age_as_seen(at, observer), cell_at(space.tree, *at)
        ray = ray_at(
            space, cell, at, times(-1.0, heading), BACKWARDS, age, first + age / space.step
        )
        beam[PASSED], beam[GATHERED] = 1.0, 0.0
        while ray.cell != OUTSIDE and ray.age + timing.delay > -timing.before:
            ray, segment = advance(space, ray, math.inf, True)
            if segment.row == VACUUM:
                continue
            since = segment.age + timing.delay
            share = max(1 - max(since / timing.after, -since / timing.before), 0.0)
            # Depths and intensities fall about as t⁻², and I / ν³ is invariant.
            weight = share * math.exp(3 * segment.age + (timing.growth - 2) * since)
            electrons = space.electrons[segment.row], scattered * space.electrons[segment.row]
            if not gather(table, segment, beam, math.exp(-2 * since), electrons, weight, _DARK):
                break
        total += 2 * math.pi * impact * widest / rays * beam[GATHERED]


@inline
def _last_point(space: Space, at: Vector, heading: Vector) -> Vector:
    """Just before a line through `at` leaves the matter; outside the mesh if it misses that."""
    along = dot(at, heading)
    distance = math.sqrt(max(space.radius**2 - dot(at, at) + along * along, 0.0)) - along
    for axis in range(3):
        if heading[axis] != 0:
            wall = math.copysign(space.tree.half_width, heading[axis])
            distance = min(distance, (wall - at[axis]) / heading[axis])
    return plus(at, distance - 1e-9 * space.radius, heading)
