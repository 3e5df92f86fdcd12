"""What a collision does to a gamma ray, in the comoving frame and in any geometry."""

import math
from typing import NamedTuple

from alphard.base.constants import ELECTRON_REST_ENERGY
from alphard.base.kernels import inline
from alphard.montecarlo.compton import sample_compton
from alphard.montecarlo.opacity import Coefficients
from alphard.montecarlo.philox import Stream, draw
from alphard.nuclear.decay import SOFTEST_GAMMA_RAY


class Outcome(NamedTuple):
    """The photons that leave a collision. The rest of the energy heats the matter."""

    photons: int
    energy: float  # of each
    cosine: float  # of the deflection
    azimuth: float


@inline
def collide(
    energy: float, opacity: Coefficients, chance: float, stream: Stream
) -> tuple[Stream, Outcome]:
    """Scatter, make a pair or be absorbed, as the uniform number `chance` decides."""
    process = chance * opacity.extinction
    if process < opacity.compton:
        stream, kept, cosine, azimuth = sample_compton(energy / ELECTRON_REST_ENERGY, stream)
        return stream, Outcome(1, kept * energy, cosine, azimuth)
    if process < opacity.compton + opacity.pair:  # the positron stops and annihilates on the spot
        stream, (tilt, turn, _, _) = draw(stream)
        return stream, Outcome(2, ELECTRON_REST_ENERGY, 2 * tilt - 1, 2 * math.pi * turn)
    return stream, Outcome(0, 0.0, 1.0, 0.0)


@inline
def heat_of_collision(energy: float, outcome: Outcome, path_share: float) -> tuple[float, int]:
    """The heat that was not already counted along the path, and the photons that fly on."""
    heat = (1 - path_share) * (energy - outcome.photons * outcome.energy)
    if outcome.energy < SOFTEST_GAMMA_RAY:
        return heat + outcome.photons * outcome.energy, 0
    return heat, outcome.photons
