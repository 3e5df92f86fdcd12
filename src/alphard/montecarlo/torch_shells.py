"""The torch's photons in spherical shells."""

import math
from dataclasses import dataclass

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.base.kernels import inline, kernel
from alphard.montecarlo.philox import Stream, draw
from alphard.montecarlo.torch import LEAST_CROSSINGS, Photons

_CLEAR = 0.02  # an optical depth


@dataclass(frozen=True)
class ShellGeometry:
    radius: Floats  # [face]; within the first there is nothing

    def count(self, extinction: Floats, photons: Photons) -> Floats:
        """The torch is held where a frequency's matter ends, lest it miss a small photosphere."""
        depth = np.cumsum((extinction * np.diff(self.radius))[:, ::-1], axis=1)
        outermost = np.maximum(np.sum(depth > _CLEAR, axis=1) - 1, 0)
        outermost[depth[:, -1] <= _CLEAR] = extinction.shape[1] - 1
        return _count(self.radius, np.ascontiguousarray(extinction), outermost, *photons)


@kernel
def _count(
    radius: Floats, extinction: Floats, outermost: Ints, outside: int, per_cell: int, seed: int
) -> Floats:
    frequencies, zones = extinction.shape
    counts = np.zeros(zones)
    for photon in range(outside + per_cell * zones):
        _, (depth, angle, place, colour) = draw(Stream(seed, photon, 0))
        frequency = int(colour * frequencies)
        if photon < outside:
            zone, mu, crossed = outermost[frequency], -math.sqrt(angle), LEAST_CROSSINGS
            r = radius[zone + 1]
        else:
            zone, mu, crossed = (photon - outside) // per_cell, 2 * angle - 1, 0
            r = np.cbrt(radius[zone] ** 3 + place * (radius[zone + 1] ** 3 - radius[zone] ** 3))
        chi = extinction[frequency]
        zone, crossings = _fly(radius, chi, zone, r * mu, r * r * (1 - mu * mu), -math.log(depth))
        if zone < zones and crossed + crossings >= LEAST_CROSSINGS:
            counts[zone] += 1
    return counts


@inline
def _fly(
    radius: Floats, chi: Floats, zone: int, z: float, impact_squared: float, depth: float
) -> tuple[int, int]:
    """The zone in which `depth` is used up, and the boundaries crossed on the way there.

    `z` is the position along the ray, from its closest approach to the centre.
    """
    crossings = 0
    while zone < chi.size:
        inner = radius[zone] ** 2 - impact_squared
        descends = z < 0 and inner > 0
        outer = max(radius[zone + 1] ** 2 - impact_squared, 0.0)
        end = -math.sqrt(inner) if descends else math.sqrt(outer)
        depth -= chi[zone] * (end - z)
        if depth <= 0:
            break
        crossings += 1
        if descends and zone == 0:
            z = -end
        else:
            z, zone = end, zone + (-1 if descends else 1)
    return zone, crossings
