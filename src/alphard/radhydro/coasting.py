"""How near a flow is to free expansion, and the ejecta that it then makes."""

import math
from collections.abc import Mapping

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import A_RADIATION
from alphard.model.ejecta import Ejecta, shell_volume
from alphard.radhydro.envelope import Envelope


def age_of(envelope: Envelope) -> float:
    """The time t at which matter that coasts at r/t has the flow's kinetic energy."""
    mass = envelope.mass
    return math.sqrt(mass @ envelope.centroid**2 / (mass @ envelope.velocity**2))


def departure(envelope: Envelope) -> float:
    """The error in the velocities from letting the flow coast at r/t from now on.

    It is their root mean square lag by mass, with what the heat could still add to them.
    """
    kinetic, gas, light, _ = envelope.energies()
    if not (kinetic > 0 and envelope.time > 0):
        return math.inf
    lag = (envelope.face_velocity - envelope.radius / envelope.time)[1:]
    return math.sqrt(envelope.mass @ lag**2 / (2 * kinetic)) + (gas + light) / (2 * kinetic)


def coasting_ejecta(
    envelope: Envelope, time: float, light: Floats, composition: Mapping[str, Floats], name: str
) -> Ejecta:
    """With the flow's masses and kinetic energy, at a `time` when it holds `light` erg/g."""
    edges = envelope.radius / age_of(envelope)
    density = envelope.mass / shell_volume(edges * time)
    temperature = (light * density / A_RADIATION) ** 0.25
    return Ejecta(time, edges, density, composition, temperature, name)


def resampled(values: Floats, mass: Floats, other: Floats) -> Floats:
    """[..., zone] from zones of this `mass` onto `other` zones of the same matter."""
    old, new = (np.cumsum(m[::-1])[::-1] - m / 2 for m in (mass, other))  # the mass outside
    position = np.interp(-new, -old, np.arange(mass.size))
    below = np.minimum(position.astype(np.int64), mass.size - 2)
    share = position - below
    return values[..., below] * (1 - share) + values[..., below + 1] * share
