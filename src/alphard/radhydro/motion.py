"""One step of the flow, under the pressure of gas and light and under gravity.

Radiation enters as the pressure whose gradient is its force. Where it is trapped this is a third
of its energy density, so the Riemann problems see the whole pressure and shocks come out right.
Where it streams the pressure vanishes with the optical depth.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgtsv

from alphard.base.arrays import Floats
from alphard.hydro.lagrange import INNER, push, solve_faces, stable_step, trace
from alphard.hydro.riemann import Side, solve_riemann
from alphard.hydro.zones import Space, Zones
from alphard.radhydro.envelope import Envelope, Pressures

_IMPLICITNESS = 0.6  # just beyond centred, which damps the sound that a long step cannot follow
_HYPERSONIC = 0.01  # heat over the square of the velocity
_NO_FRONT = -1


class Bounds(NamedTuple):
    """The inner face is a wall that reflects light."""

    piston: float = 0.0  # its velocity
    walled: bool = False  # whether the outer face is a wall too; if not, vacuum lies beyond


class Moved(NamedTuple):
    envelope: Envelope  # with its light compressed or diluted, but not yet transported
    piston_work: float


def sound_step(envelope: Envelope, pressures: Pressures) -> float:
    """The longest step that PPM can take."""
    return stable_step(Space(envelope.spherical), _zones(envelope, pressures))


def move(
    envelope: Envelope, pressures: Pressures, step: float, bounds: Bounds, implicit: bool = False
) -> Moved:
    """By PPM, or with `implicit` sound waves, which lets a step exceed the `sound_step`."""
    space, zones = Space(envelope.spherical, walled=bounds.walled), _zones(envelope, pressures)
    potential = envelope.potential
    kinetic = _fall(zones.velocity, potential / envelope.centroid, step / 2)
    if implicit:
        kicked = envelope._replace(velocity=zones.velocity)
        edges, pressure, velocity = _implicit_faces(kicked, zones, step, bounds)
        zones.sound_speed[:] = 0.0  # `edges` are already of the middle of the step
    else:
        edges = trace(space, zones, step, _NO_FRONT)
        pressure, velocity = solve_faces(space, zones, edges)
        if not bounds.walled:  # the parabola of the last zone is flat, but the flow is not
            velocity[-1] = max(velocity[-1], envelope.face_velocity[-1])
        if bounds.piston:
            pressure[0], velocity[0] = _on_piston(zones, edges, bounds.piston), bounds.piston
    zones.radius[0] += step * velocity[0]
    push(space, zones, edges, pressure, velocity, step)
    after = envelope._replace(time=envelope.time + step, radius=zones.radius)
    if envelope.remnant is not None:
        kinetic += _fall(zones.velocity, after.potential / after.centroid, step / 2)
        # A zone's centroid moves with its faces, not quite at its mean velocity. The innermost
        # zone alone could not pay for the difference, so all heat does.
        heat = envelope.energy + envelope.light.sum(axis=0)
        missing = envelope.mass @ (potential - after.potential - kinetic)
        zones.energy[:] += heat * (missing / (envelope.mass @ heat))

    after = _share_work(envelope, after, pressures, zones.energy)
    work = step * after.area[0] * pressure[0] * velocity[0]
    return Moved(after._replace(velocity=zones.velocity), float(work))


def _fall(velocity: Floats, gravity: Floats, duration: float) -> Floats:
    """Accelerate in place, and return the kinetic energy gained."""
    gain = gravity * duration
    velocity += gain
    return gain * (velocity - gain / 2)


def _zones(envelope: Envelope, pressures: Pressures) -> Zones:
    """With no energy, so that afterwards it holds what the step has added."""
    density = envelope.density
    sound = np.sqrt((pressures.stiffness + 4 / 3 * pressures.radiation) / density)
    radius, velocity = envelope.radius.copy(), envelope.velocity.copy()
    pressure = pressures.gas + pressures.radiation
    return Zones(radius, envelope.mass, velocity, np.zeros_like(sound), density, pressure, sound)


def _on_piston(zones: Zones, edges: Floats, speed: float) -> float:
    matter = zones.density[0], zones.sound_speed[0], zones.pressure[0]
    pressure, closing = edges[0, INNER, 0], speed - zones.velocity[0]
    return solve_riemann(Side(pressure, closing, *matter), Side(pressure, -closing, *matter))[0]


def _implicit_faces(
    envelope: Envelope, zones: Zones, step: float, bounds: Bounds
) -> tuple[Floats, Floats, Floats]:
    """The zones' pressures as `trace` gives them, and the pressure and velocity of each face.

    A face moves with its neighbours, and is driven by the pressures that its own motion leaves
    them with. That is one tridiagonal system. Converging zones also feel a shock's pressure.
    """
    mass, area, lead = zones.mass, envelope.area, _IMPLICITNESS * step
    padded = np.concatenate([[0.0], mass, [0.0]])
    inertia = (padded[:-1] + padded[1:]) / 2
    mobility, drift = lead * area / inertia, envelope.face_velocity
    mobility[0], drift[0] = 0.0, bounds.piston
    if bounds.walled:
        mobility[-1] = drift[-1] = 0.0
    stiffness = lead * (zones.density * zones.sound_speed) ** 2 / mass
    yielding, swept = area * mobility, area * drift
    own = dgtsv(
        -stiffness[1:] * yielding[1:-1],
        1 + stiffness * (yielding[:-1] + yielding[1:]),
        -stiffness[:-1] * yielding[1:-1],
        zones.pressure - stiffness * (swept[1:] - swept[:-1]),
    )[3]
    beside = np.concatenate([[0.0], np.maximum(own, 0.0), [0.0]])
    velocity = drift + mobility * np.diff(np.concatenate([[0.0], -own, [0.0]]))

    pressure = (padded[1:] * beside[:-1] + padded[:-1] * beside[1:]) / (2 * inertia)
    pressure[0], pressure[-1] = beside[1], beside[-2] * bounds.walled
    closing = np.maximum(zones.velocity[:-1] - zones.velocity[1:], 0.0)
    impedance = zones.density * zones.sound_speed
    friction = np.minimum(impedance[:-1], impedance[1:]) / 2
    friction += np.minimum(zones.density[:-1], zones.density[1:]) * closing
    stable = np.minimum(mass[:-1], mass[1:]) / (4 * step * area[1:-1])
    pressure[1:-1] += np.minimum(friction, stable) * closing
    return np.repeat(beside[1:-1], 4).reshape(-1, 2, 2), pressure, velocity


def _share_work(
    before: Envelope, after: Envelope, pressures: Pressures, gained: Floats
) -> Envelope:
    """Divide the erg/g that each zone has `gained` between its gas and its light.

    Each is first compressed adiabatically. What shocks add beyond that heats the gas. Elsewhere
    the rest is an error of truncation, which each bears in proportion to its pressure.
    """
    volume = before.volume / before.mass
    growth = np.log(after.volume / before.volume)
    sideways = np.log(after.centroid / before.centroid) if before.spherical else 0.0
    f, gas, radiation = pressures.eddington, pressures.gas, pressures.radiation
    dilution = np.exp(-f * growth - (1 - 3 * f) * sideways)
    cooling = np.maximum(pressures.stiffness / gas - 1, 0.01)  # Γ₁ - 1
    on_gas = gas * volume * np.expm1(-cooling * growth) / cooling
    on_light = 3 * radiation * volume * np.expm1(-growth / 3)
    rest = gained - on_gas - on_light
    to_gas = np.where((rest > 0) & (growth < 0), rest, rest * gas / (gas + radiation))
    # Far beyond the speed of sound, that error could exceed all of the gas's heat.
    is_cold = before.energy + before.light.sum(axis=0) < _HYPERSONIC * before.velocity**2
    least = np.where(is_cold & (growth > 0), -np.abs(on_gas), -0.9 * (before.energy + on_gas))
    to_light = rest - np.maximum(to_gas, least)

    light = before.light.sum(axis=0)
    factor = np.maximum(dilution + to_light / np.maximum(light, 1e-300), dilution / 2)
    to_light = (factor - dilution) * light
    energy = before.energy + on_gas + np.maximum(rest - to_light, least)
    carried = after.carried
    if "redshift" in carried:
        carried = carried | {"redshift": -np.log(dilution)}
    luminosity = before.luminosity * np.append(1.0, dilution**2)  # as t⁻² in free expansion
    light = before.light * factor
    return after._replace(energy=energy, light=light, luminosity=luminosity, carried=carried)
