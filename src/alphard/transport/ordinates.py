"""Eddington factors of grey light from discrete ordinates, with the time derivative.

Directions are fixed, so the intensities stay with their zones however these move. In a sphere,
light passes from each direction to the next as it flies outwards (Carlson & Lathrop 1968).
"""

from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.kernels import kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
COSINE = np.concatenate([_NODES - 1, _NODES + 1]) / 2  # ascending
WEIGHT = np.tile(_WEIGHTS, 2) / 4  # they add up to one
OUTWARD = slice(_NODES.size, None)


class Beams(NamedTuple):
    shape: Floats  # [direction, zone] I / J
    leaving: Floats  # [outward direction] its share of the flux through the surface


def follow_beams(
    area: Floats, volume: Floats, extinction: Floats, emission: Floats, walled: bool
) -> Beams:
    """Solve μ ∂I/∂r + (1 - μ²)/r ∂I/∂μ = `emission` - `extinction` I, in any unit of intensity.

    An implicit step in time adds to both: 1 / (c Δt), and that times the earlier intensity.
    `area` is [face], `emission` [direction, zone], and the others [zone].
    """
    intensity, surface = _sweep(COSINE, WEIGHT, area, volume, extinction, emission, walled)
    shape = intensity / (WEIGHT @ intensity)
    flux = (WEIGHT * COSINE * surface)[OUTWARD]
    return Beams(shape, flux / flux.sum())


@kernel
def _sweep(
    cosine: Floats,
    weight: Floats,
    area: Floats,
    volume: Floats,
    extinction: Floats,
    emission: Floats,
    walled: bool,
) -> tuple[Floats, Floats]:
    """Each zone's mean intensities, and those that leave the grid. The inner face reflects."""
    directions, zones = emission.shape
    intensity, leaving, turning = np.zeros((directions, zones)), np.zeros(directions), 0.0
    for m, mu in enumerate(cosine):
        received, turning = turning, turning - weight[m] * mu
        if mu > 0:
            beam = leaving[directions - 1 - m]
        else:
            beam = emission[m, zones - 1] / extinction[zones - 1] if walled else 0.0
        for count in range(zones):
            i = count if mu > 0 else zones - 1 - count
            entry, way_out = (area[i], area[i + 1]) if mu > 0 else (area[i + 1], area[i])
            opening = (area[i + 1] - area[i]) / weight[m]
            loss = extinction[i] * volume[i] + opening * turning
            gain = emission[m, i] * volume[i] + 1e-300
            gain += opening * received * intensity[max(m - 1, 0), i]
            # The mean lies between the faces' values, so near the far one that this stays positive.
            through = abs(mu) * entry
            back = through / (2 * through + loss)
            far = ((through - loss * back) * beam + gain) / (abs(mu) * way_out + loss * (1 - back))
            intensity[m, i] = back * beam + (1 - back) * far
            beam = far
        leaving[m] = beam
    return intensity, leaving
