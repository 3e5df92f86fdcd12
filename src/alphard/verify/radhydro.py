"""Radiation hydrodynamics with known answers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import A_RADIATION, ANGSTROM, C_LIGHT, DAY, KM
from alphard.base.radiation import FrequencyGrid, Opacity, planck
from alphard.radhydro.envelope import Envelope, Lit
from alphard.radhydro.grey import Transport, radiate
from alphard.radhydro.material import Opacities, Thermal
from alphard.radhydro.motion import Bounds, move, sound_step
from alphard.transport.moments import Moments
from alphard.transport.moving import MovingSphere
from alphard.transport.sphere import Scheme

_HOT = 1e6  # K; the unit of temperature of the problems without dimensions
_UNIT = A_RADIATION * _HOT**4
_NOTHING = 1e-10


@dataclass(frozen=True)
class Toy:
    """A gas with the energy `capacity` × Tⁿ per gram, that absorbs `extinction` per cm."""

    capacity: float
    exponent: float
    extinction: float

    def thermal(self, envelope: Envelope, density: Floats, temperature: Floats) -> Thermal:
        energy = self.capacity * temperature**self.exponent
        slope = self.exponent * energy / temperature
        return Thermal(
            2 / 3 * density * energy,
            energy,
            slope,
            2 / 3 * energy,
            2 / 3 * density * slope,
            0 * slope,
        )

    def opacities(self, envelope: Envelope, density: Floats) -> Opacities:
        return Opacities(*[self.extinction / density] * 3)

    def slab(self, faces: Floats, density: float, temperature: float) -> Envelope:
        one = np.ones(faces.size - 1)
        energy, light = self.capacity * temperature**self.exponent, A_RADIATION * temperature**4
        matter = density * np.diff(faces), 0 * one, energy * one, np.array([light / density * one])
        rest = np.zeros((1, faces.size)), temperature * one, np.array([one]), one.astype(np.int64)
        return Envelope(0.0, faces, *matter, *rest, {}, spherical=False)

    def shine(self, envelope: Envelope, step: float, transport: Transport) -> Lit:
        opacities = self.opacities(envelope, envelope.density)
        return radiate(envelope, self, opacities, step, 0.0, transport)


class Wave(NamedTuple):
    """Without dimensions."""

    position: Floats
    light: Floats  # E
    gas: Floats  # T⁴


def marshak_wave() -> float:
    """Su & Olson's (1996) wave into cold matter, against their Laplace transform."""
    times, errors = (0.1, 1.0, 10.0), []
    for time, (x, light, gas) in zip(times, marshak_waves(0.1, times), strict=True):
        for ours, exact in zip((light, gas), su_olson(x, time, 0.1), strict=True):
            errors.append(np.trapezoid(np.abs(ours - exact), x) / np.trapezoid(exact, x))
    return float(np.max(errors))


def marshak_waves(epsilon: float, times: Sequence[float]) -> Iterator[Wave]:
    """Light falls on a half-space. The units are a free path over √3, and its flight over ε."""
    depth = np.sinh(np.linspace(0, math.asinh(6000), 400)) / 100
    faces = (depth[-1] - depth[::-1]) / math.sqrt(3)
    transport = Transport("diffusion", incident=_UNIT)
    steps = np.geomspace(1e-3 * times[0], times[-1], int(80 * math.log(1e3 * times[-1] / times[0])))
    for slab in _heated(faces, epsilon, times, steps, transport):
        position = depth[-1] - math.sqrt(3) * slab.centroid
        yield Wave(
            position[::-1], slab.light[0, ::-1] / _UNIT, (slab.temperature[::-1] / _HOT) ** 4
        )


def source_waves(times: Sequence[float], diffusion: bool) -> Iterator[Wave]:
    """Su & Olson's (1997) source within half a free path of a plane, by transport or diffusion."""
    faces = np.append(np.linspace(0, 1, 200, endpoint=False), np.geomspace(1, 12, 200))
    lamp = np.where(faces[1:] <= 0.5 + 1e-9, C_LIGHT * _UNIT, 0.0)
    transport = Transport("diffusion" if diffusion else "ordinates", lamp=lamp)
    steps = np.sinh(np.linspace(0, math.asinh(5 * times[-1]), 600))[1:] / 5
    for slab in _heated(faces, 1.0, times, steps, transport):
        yield Wave(slab.centroid, slab.light[0] / _UNIT, (slab.temperature / _HOT) ** 4)


def _heated(
    faces: Floats,
    epsilon: float,
    times: Sequence[float],
    steps: Floats,
    transport: Transport,
) -> Iterator[Envelope]:
    """Matter at rest, with a free path of 1 cm and the energy a T⁴ / ε, at each of `times`."""
    matter = Toy(A_RADIATION / epsilon, 4, 1.0)
    slab, now = matter.slab(faces, 1.0, _NOTHING**0.25 * _HOT), 0.0
    for time in np.union1d(
        steps[np.abs(steps[:, np.newaxis] / times - 1).min(axis=1) > 1e-6], times
    ):
        slab = matter.shine(slab, (time - now) / (epsilon * C_LIGHT), transport).envelope
        now = time
        if time in times:
            yield slab


def su_olson(x: Floats, time: float, epsilon: float) -> tuple[Floats, Floats]:
    """The transform is inverted along Talbot's contour (Abate & Valkó 2004)."""
    nodes = 24
    angle = np.pi * np.arange(1e-9, nodes - 0.5) / nodes
    radius, cotangent = 2 * nodes / (5 * time), 1 / np.tan(angle)
    s = radius * angle * (cotangent + 1j)
    weight = (
        radius / nodes * np.exp(s * time) * (1 + 1j * (angle + (angle * cotangent - 1) * cotangent))
    )
    weight[0] = radius / nodes * math.exp(radius * time) / 2
    decay = np.sqrt(s) * np.sqrt(epsilon + 1 / (1 + s))
    light = np.exp(-np.outer(x, decay)) * math.sqrt(3) / (s * (math.sqrt(3) + 2 * decay))
    return (light @ weight).real, (light / (1 + s) @ weight).real


class Shock(NamedTuple):
    """In units of the gas ahead, which flows towards higher `position`."""

    position: Floats
    density: Floats
    temperature: Floats
    radiation_temperature: Floats


def radiating_shock(
    piston: float, light_ratio: float, extinction: float, length: float, zones: int
) -> Shock:
    """A `piston`, in units of the sound speed, drives a shock through most of a slab.

    Ahead of it, a T⁴ is `light_ratio` times ρ c_s², and c is 1732 c_s (Lowrie & Edwards 2008).
    """
    sound = C_LIGHT / (1000 * math.sqrt(3))
    density, matter = _UNIT / (light_ratio * sound**2), Toy(0.9 * sound**2 / _HOT, 1, extinction)
    bounds, transport = Bounds(piston * sound, walled=True), Transport("eddington", walled=True)
    slab = matter.slab(np.linspace(0, length, zones + 1), density, _HOT)
    lit = matter.shine(slab, 1e-9 * length / sound, transport)
    while lit.envelope.density[3 * zones // 4] < 2 * density:
        step = min(sound_step(*lit[:2]), 0.4 * length / zones / (piston * sound))
        lit = matter.shine(move(*lit[:2], step, bounds).envelope, step, transport)
    slab = lit.envelope
    radiation = (slab.light[0] * slab.density / _UNIT) ** 0.25
    profiles = -slab.centroid, slab.density / density, slab.temperature / _HOT, radiation
    return Shock._make(values[::-1] for values in profiles)


def opaque_shock() -> float:
    """Behind an opaque shock whose pressure is mostly the light's, against the jump conditions."""
    piston, ratio = 30.0, 0.1
    shock = radiating_shock(piston, ratio, 1e7, 1.0, 120)
    density, temperature = (float(np.median(values[50:100])) for values in shock[1:3])
    ahead, behind = 0.6 + ratio / 3, 0.6 * density * temperature + ratio * temperature**4 / 3
    gained = 0.9 * (temperature - 1) + ratio * (temperature**4 / density - 1)
    momentum = (behind - ahead) * (1 - 1 / density) / piston**2
    energy = gained / ((behind + ahead) / 2 * (1 - 1 / density))
    return float(np.max(np.abs(np.array([momentum, energy]) - 1)))


def comoving_shift() -> float:
    """Trapped light that some zones expand and others compress, against Wien's law."""
    grid = FrequencyGrid.spanning(100 * ANGSTROM, 1e6 * ANGSTROM, 600 * KM)
    radius, time, step = np.linspace(0, 1e14, 9), 10 * DAY, 0.1 * DAY
    redshift = np.linspace(-0.006, 0.01, 8)
    temperature = np.full(8, 2e4)
    light = planck(grid.frequency, temperature)
    none = np.zeros_like(light)
    opacity = Opacity(none, none + 1e-4, none, none, none, none)
    for _ in range(60):
        sphere = MovingSphere(radius, grid, time, step, redshift)
        memory = sphere.memory([Moments(time, light * np.exp(-4 * redshift), none)], time)
        closure = sphere.closure(time, opacity, light)
        light = sphere.solve(time, opacity, closure, memory, 0 * redshift, Scheme(False)).moments[1]
        temperature = temperature * np.exp(-redshift)
    exact = planck(grid.frequency, temperature)
    return float(np.max(grid.width @ np.abs(light - exact) / (grid.width @ exact)))
