"""Eddington factors from the comoving-frame transfer equation along tangent rays.

The rays and the implicit march from blue to red are those of Mihalas, Kunasz & Hummer (1975).
Along a ray the two beams are integrated with a source that is linear in optical depth, rather
than in Feautrier's form, so that intensities stay positive behind saturated lines. The rays
leave out the time derivative: only ratios of their moments are used.
"""

from typing import NamedTuple

import numpy as np

from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT
from alphard.base.kernels import kernel
from alphard.base.radiation import DARK, FrequencyGrid, Opacity
from alphard.base.simd import (
    WIDTH,
    attenuation,
    lane_sum,
    load,
    maximum,
    padded,
    splat,
    store,
    zero_lanes,
)
from alphard.base.threads import parallel_map, relay
from alphard.transport.shells import Shells, extinction

_SMALLEST_EDDINGTON_FACTOR = 0.1  # lower values arise only where there is next to no light
_GROUPS = 4  # of bundles; fixed, so that sums do not depend on the number of threads


class Closure(NamedTuple):
    """The ratios that close the moment equations."""

    eddington: Floats  # [frequency, zone] K / J
    surface_pressure: Floats  # [frequency] K / H at the outer edge
    surface_intensity: Floats  # [frequency] J / H there


class Bundle(NamedTuple):
    """Eight rays. The nodes are the zones' centres and, last, the outer edge."""

    innermost: int  # the first zone that any of them reaches
    inner_path: Floats  # [zone, ray] from the zone's inner edge, or the midplane, to its centre
    outer_path: Floats  # [zone, ray] from its centre, or the midplane, to its outer edge
    weight: Floats  # [node, moment, ray] of J, H and K


def tangent_rays(shells: Shells) -> list[Bundle]:
    """One ray through the centre, and one that grazes the middle of each zone."""
    impact = np.full(padded(shells.size + 1), shells.edge[-1])
    impact[: shells.size + 1] = np.append(0.0, shells.centre)

    def height(radius: Floats) -> Floats:
        return np.sqrt(np.maximum(radius[:, np.newaxis] ** 2 - impact**2, 0.0))

    inner_path = height(shells.centre) - height(shells.edge[:-1])
    outer_path = height(shells.edge[1:]) - height(shells.centre)
    nodes = np.append(shells.centre, shells.edge[-1])
    weight = np.zeros((nodes.size, 3, impact.size))
    for node, mu in enumerate(height(nodes) / nodes[:, np.newaxis]):
        rays = min(node + 2, shells.size + 1)
        weight[node, :, :rays] = _angle_weights(mu[:rays])
    return [
        Bundle(
            max(first - 1, 0),
            *(a[..., first : first + WIDTH].copy() for a in (inner_path, outer_path, weight)),
        )
        for first in range(0, impact.size, WIDTH)
    ]


def _angle_weights(mu: Floats) -> Floats:
    """Weights of ½ ∫ I μⁿ dμ for n = 0, 1, 2, with I linear between descending `mu`."""
    order = np.arange(3)[:, np.newaxis]
    high, low = mu[:-1], mu[1:]
    whole = (high ** (order + 1) - low ** (order + 1)) / (order + 1)
    first = (high ** (order + 2) - low ** (order + 2)) / (order + 2)
    to_high = (first - low * whole) / (high - low)
    weight = np.zeros((3, mu.size))
    weight[:, :-1] += to_high
    weight[:, 1:] += whole - to_high
    weight[:, -1:] += mu[-1] ** (order + 1) / (order + 1)  # beyond the last ray, I is constant
    return weight / 2


def ray_closure(
    rays: list[Bundle], grid: FrequencyGrid, time: float, opacity: Opacity, mean_intensity: Floats
) -> Closure:
    """Close the moment equations, given the `mean_intensity` that is scattered."""
    length = C_LIGHT * time
    total = extinction(opacity, grid, time)
    from_blue = 1 / (grid.step * total)
    scattered = np.maximum(1 - from_blue - opacity.absorption * length / total, 0.0)
    source = opacity.emissivity * length / total + scattered * mean_intensity
    source += from_blue * opacity.line_emission + DARK
    carried = from_blue * (1 - opacity.line_absorption)

    moments = (_by_frequency if ranks.rank_count() > 1 else _by_ray)(rays, total, source, carried)
    eddington = np.clip(moments[:, 1:-3:2] / moments[:, :-3:2], _SMALLEST_EDDINGTON_FACTOR, 1.0)
    j, h, k = moments[:, -3:].T
    return Closure(eddington, k / h, j / h)


def _by_ray(rays: list[Bundle], total: Floats, source: Floats, carried: Floats) -> Floats:
    """Each thread takes some bundles through all frequencies."""

    def trace(bundles: list[Bundle]) -> Floats:
        moments = np.zeros((total.shape[0], 2 * total.shape[1] + 3))
        for bundle in bundles:
            _trace(bundle, total, source, carried, zero_lanes(total.shape[1], 7), moments)
        return moments

    groups = [rays[first::_GROUPS] for first in range(min(_GROUPS, len(rays)))]
    moments, *others = parallel_map(trace, groups)
    for part in others:
        moments += part
    return moments


def _by_frequency(rays: list[Bundle], total: Floats, source: Floats, carried: Floats) -> Floats:
    """Each rank has a range of frequencies, and hands each bundle's beams on towards the red."""
    own = slice(*(len(total) * (ranks.rank() + k) // ranks.rank_count() for k in (0, 1)))
    moments = np.zeros((total.shape[0], 2 * total.shape[1] + 3))

    def carry(bundle: Bundle, beams: Floats | None) -> Floats:
        beams = zero_lanes(total.shape[1], 7) if beams is None else beams
        _trace(bundle, total[own], source[own], carried[own], beams, moments[own])
        return beams

    relay(carry, rays)
    return ranks.total(moments)


@kernel
def _trace(
    bundle: Bundle, total: Floats, source: Floats, carried: Floats, work: Floats, moments: Floats
) -> None:
    """Add the bundle's share to each frequency's J and K of all zones, then J, H, K of the surface.

    The source function of a beam is `source` + `carried` × its intensity in the bluer bin.
    """
    inward, outward, source_in, source_out, passed, upwind, downwind = 0, 1, 2, 3, 4, 5, 6
    innermost, inner_path, outer_path, weight = bundle
    frequencies, zones = total.shape
    for k in range(frequencies):
        for i in range(innermost, zones):
            store(work, (i, source_in), source[k, i] + carried[k, i] * load(work, (i, inward)))
            store(work, (i, source_out), source[k, i] + carried[k, i] * load(work, (i, outward)))
            tau = total[k, i] * load(outer_path, i)
            if i + 1 < zones:
                tau += total[k, i + 1] * load(inner_path, i + 1)
            tau = maximum(tau, 1e-30)
            transmitted, stopped = attenuation(tau)
            escape = stopped / tau
            store(work, (i, passed), transmitted)
            store(work, (i, upwind), escape - transmitted)
            store(work, (i, downwind), 1.0 - escape)

        beam, behind = splat(0.0), splat(source[k, zones - 1])
        for i in range(zones - 1, innermost - 1, -1):
            here = load(work, (i, source_in))
            beam = beam * load(work, (i, passed)) + behind * load(work, (i, upwind))
            beam += here * load(work, (i, downwind))
            store(work, (i, inward), beam)
            behind = here

        transmitted, stopped = attenuation(2 * total[k, innermost] * load(inner_path, innermost))
        beam = beam * transmitted + 0.5 * stopped * (behind + load(work, (innermost, source_out)))

        for i in range(innermost, zones):
            store(work, (i, outward), beam)
            both = beam + load(work, (i, inward))
            moments[k, 2 * i] += lane_sum(both * load(weight, (i, 0)))
            moments[k, 2 * i + 1] += lane_sum(both * load(weight, (i, 2)))
            ahead = load(work, (min(i + 1, zones - 1), source_out))
            beam = beam * load(work, (i, passed)) + ahead * load(work, (i, downwind))
            beam += load(work, (i, source_out)) * load(work, (i, upwind))
        for moment in range(3):
            moments[k, 2 * zones + moment] += lane_sum(beam * load(weight, (zones, moment)))
