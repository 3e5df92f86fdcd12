"""Packets that electrons scatter, with their polarization, peeled off towards the observers.

Light is described by its coherency tensor ⟨E E⟩, whose trace is the intensity. Thomson scattering
projects that tensor on the plane of the new ray. No reference plane enters, so there is no angle
to rotate by and no direction is special.

A packet is set down at its last scattering. Its past is sampled from there backwards: Thomson
scattering is grey, so one path serves all frequencies. Lines and continua absorb along it, and
what they emit is unpolarized.
"""

import math
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.base.kernels import inline, kernel
from alphard.base.simd import WIDTH, add_to, load, splat, store
from alphard.model.mesh import OUTSIDE
from alphard.montecarlo.atmosphere import VACUUM, Space, Table
from alphard.montecarlo.beams import (
    BACKWARDS,
    FORWARDS,
    GATHERED,
    LAST,
    PASSED,
    Ray,
    advance,
    gather,
    gather_mean_intensity,
    ray_at,
    transmit,
)
from alphard.montecarlo.geodesics import age_as_seen, carried, direction_of, heading_of
from alphard.montecarlo.philox import Stream, draw
from alphard.montecarlo.vectors import (
    Vector,
    cross,
    deflected,
    dot,
    on_sphere,
    plus,
    times,
    unit,
    vector,
)

PARAMETERS = 4

_SAVED = 3, 4  # further rows of a beam, which keep its state at a fork
_DARK = 1e-4  # a path ends where so little gets along it

Tensor = tuple[float, float, float, float, float, float]  # symmetric: xx, yy, zz, xy, yz, zx


class Packets(NamedTuple):
    """Where they last scatter."""

    cell: Ints  # [packet]
    at: Floats  # [packet, axis]
    volume: Floats  # [packet] of velocity space, that it stands for
    first: int  # the number of the first, for its random numbers
    seed: int


class Rules(NamedTuple):
    first: int  # observed bin
    reach: int  # bins, of the largest Doppler shift
    growth: float
    scatterings: int  # that are followed back; before them the light is J
    oldest: float  # the redshift at which the table ends for a packet's past
    photosphere: float = math.inf  # a speed within the layers where packets last scatter


class Path(NamedTuple):
    """How light's way to a packet is traced back."""

    ray: Ray
    first: Vector  # two unit fields across the ray
    second: Vector
    free_depth: float  # to the first electron
    stream: Stream


@kernel
def peel_off(
    space: Space, table: Table, rules: Rules, packets: Packets, frames: Floats, stokes: Floats
) -> None:
    """Add to `stokes` [observer, parameter, bin] the packets' intensity times area on the sky.

    The `PARAMETERS` are I, Q, U, and what I would be if the last scattering were isotropic.
    """
    comoving = stokes.shape[2] + -(-2 * rules.reach // WIDTH) * WIDTH
    coherency, past, escape = (
        np.empty((6, comoving)),
        np.empty((5, comoving)),
        np.empty((2, stokes.shape[2])),
    )
    for number in range(packets.cell.size):
        cell, at = packets.cell[number], vector(packets.at[number])
        if dot(at, at) >= space.radius**2:
            continue
        stream = Stream(packets.seed, packets.first + number, 1)
        _incident(space, table, rules, cell, at, stream, past, coherency)
        for observer in range(len(frames)):
            towards = vector(frames[observer, 0])
            age, heading = age_as_seen(at, towards), unit(plus(towards, -1.0, at))
            ray = ray_at(space, cell, at, heading, FORWARDS, age, rules.first + age / space.step)
            transmit(space, table, ray, escape)

            direction = direction_of(heading, at)
            north = carried(vector(frames[observer, 1]), towards, direction)
            east = carried(vector(frames[observer, 2]), towards, direction)
            # Area on the sky times redshift is γ⁴ D² times the volume; the opacity falls as D⁻².
            depth = (
                space.electrons[space.row[cell]] * packets.volume[number] / (1 - dot(at, at)) ** 2
            )
            weight = 1.5 * depth * math.exp((1 + rules.growth) * age)
            offset = ray.shift - (rules.first - rules.reach)
            _project(coherency, offset, north, east, weight, escape, stokes[observer])


@kernel
def _incident(
    space: Space,
    table: Table,
    rules: Rules,
    cell: int,
    at: Vector,
    stream: Stream,
    beam: Floats,
    coherency: Floats,
) -> None:
    """An estimate of the coherency tensor [component, comoving bin], averaged over directions.

    The six directions are the corners of an octahedron, turned at random, and all first scatter
    at the same optical depth. Isotropic light and a net flux then
    give no polarization at all, rather than none on average.
    """
    coherency[:] = 0.0
    stream, (tilt, turn, roll, phase) = draw(stream)
    stream, (chance, _, _, _) = draw(stream)
    a = on_sphere(tilt, turn)
    b = deflected(a, 0.0, 2 * math.pi * roll)
    c, first = cross(a, b), rules.first - rules.reach + phase - 0.5
    for corner in range(6):
        heading = heading_of(times(1.0 - 2 * (corner % 2), a), at)
        ray = ray_at(space, cell, at, heading, BACKWARDS, 0.0, first)
        own = Stream(stream.seed, stream.packet, (corner + 1) << 32)
        _follow_back(space, table, rules, Path(ray, b, c, -math.log(chance), own), beam, coherency)
        a, b, c = b, c, a


@inline
def _follow_back(
    space: Space, table: Table, rules: Rules, path: Path, beam: Floats, coherency: Floats
) -> None:
    """Add a sixth of the light that arrives along a path.

    `first` and `second` are the fields that the scatterings still to come turn into those of the
    path's start. At each scattering J is added as unpolarized light, and taken from the light that
    is scattered. Isotropic light stays as it is, so on average this changes nothing. But only the
    difference from J is then left to chance. At the first scattering the path forks into two
    mirror images, between which the net flux cancels too.
    """
    ray, first, second, free_depth, stream = path
    speed = max(rules.photosphere, math.sqrt(dot(ray.at, ray.at)))
    stream, (luck, _, _, _) = draw(stream)
    beam[PASSED], beam[LAST], survival = 1.0, 0.0, 1.0
    order, mirror, fork = 0, 1.0, (ray, first, second, survival, stream)
    while True:
        before, roulette = direction_of(ray.heading, ray.at), (speed, luck, survival)
        ray, survival, scatters = _fly_back(
            space, table, rules.growth, ray, free_depth, roulette, beam
        )
        share = 1 / 12 if order else 1 / 6
        _add_unpolarized(coherency, (path.first, path.second), first, second, share, beam)
        after = direction_of(ray.heading, ray.at)
        first, second = carried(first, before, after), carried(second, before, after)
        longest = math.atanh(math.sqrt(dot(ray.at, ray.at))) + math.atanh(space.radius)
        if not (scatters and order < rules.scatterings and longest - ray.age < rules.oldest):
            if order == 0 or mirror < 0:
                return
            (ray, first, second, survival, stream), order, mirror = fork, 0, -1.0
            _copy(beam, _SAVED, (PASSED, LAST))
        elif order == 0:
            fork = ray, first, second, survival, stream
            _copy(beam, (PASSED, LAST), _SAVED)
        stream, direction, first, second = scatter(first, second, stream)
        stream, (chance, _, _, _) = draw(stream)
        order, free_depth = order + 1, -math.log(chance)
        heading = heading_of(times(mirror, direction), ray.at)
        ray = Ray(ray.cell, ray.at, heading, BACKWARDS, ray.age, ray.shift, ray.to_lines)


@inline
def _copy(beam: Floats, source: tuple[int, int], target: tuple[int, int]) -> None:
    for entry in range(0, beam.shape[1], WIDTH):
        store(beam, (target[0], entry), load(beam, (source[0], entry)))
        store(beam, (target[1], entry), load(beam, (source[1], entry)))


@inline
def _fly_back(
    space: Space,
    table: Table,
    growth: float,
    ray: Ray,
    free_depth: float,
    roulette: Vector,
    beam: Floats,
) -> tuple[Ray, float, bool]:
    """Gather light up to an electron, and J there. Returns the survival, and if it scatters.

    Opacities are held at the epoch, as in the moment equations. Little light comes from far out,
    so only the share (speed / radius)² of the paths survives there: those with a lower `luck`.
    """
    speed, luck, survival = roulette
    for entry in range(0, beam.shape[1], WIDTH):
        store(beam, (GATHERED, entry), 0.0 - load(beam, (LAST, entry)))
    while ray.cell != OUTSIDE:
        survival = min(speed**2 / dot(ray.at, ray.at), survival)
        if survival < luck:
            break
        row = space.row[ray.cell]
        electrons = 0.0 if row == VACUUM else space.electrons[row]
        free_path = free_depth / electrons if electrons > 0 else math.inf
        ray, segment = advance(space, ray, free_path, True)
        if row == VACUUM:
            continue
        weight = math.exp((1 + growth) * segment.age) / survival
        if not gather(table, segment, beam, 1.0, (0.0, 0.0), weight, _DARK):
            break
        if segment.length == free_path and not segment.meets_lines and ray.cell != OUTSIDE:
            gather_mean_intensity(table, segment, beam, weight)
            return ray, survival, True
        free_depth = max(free_depth - electrons * segment.length, 0.0)
    return ray, survival, False


@inline
def scatter(first: Vector, second: Vector, stream: Stream) -> tuple[Stream, Vector, Vector, Vector]:
    """A direction from the dipole patterns of two fields, and their parts across it.

    The parts are scaled to the fields' own intensity, so a packet keeps its weight.
    """
    total = dot(first, first) + dot(second, second)
    while True:
        stream, (tilt, turn, test, _) = draw(stream)
        direction = on_sphere(tilt, turn)
        a, b = dot(first, direction), dot(second, direction)
        kept = 1 - (a * a + b * b) / total
        if test < kept:
            scale = 1 / math.sqrt(kept)
            return (
                stream,
                direction,
                times(scale, plus(first, -a, direction)),
                times(scale, plus(second, -b, direction)),
            )


@inline
def _outer(a: Vector, b: Vector) -> Tensor:
    """The symmetric part of a b."""
    return (
        a[0] * b[0],
        a[1] * b[1],
        a[2] * b[2],
        (a[0] * b[1] + a[1] * b[0]) / 2,
        (a[1] * b[2] + a[2] * b[1]) / 2,
        (a[2] * b[0] + a[0] * b[2]) / 2,
    )


@inline
def _add_unpolarized(
    coherency: Floats,
    basis: tuple[Vector, Vector],
    first: Vector,
    second: Vector,
    share: float,
    beam: Floats,
) -> None:
    """A `share` of the gathered light, half of which is in each field."""
    a, b = basis
    aa, bb, ab = _outer(a, a), _outer(b, b), _outer(a, b)
    for part in range(6):
        weight = aa[part] * dot(first, first) + bb[part] * dot(second, second)
        weight = share * (weight / 2 + ab[part] * dot(first, second))
        for entry in range(0, beam.shape[1], WIDTH):
            add_to(coherency, (part, entry), weight * load(beam, (GATHERED, entry)))


@inline
def _project(
    coherency: Floats,
    offset: int,
    north: Vector,
    east: Vector,
    weight: float,
    escape: Floats,
    stokes: Floats,
) -> None:
    nn, ee, ne = _outer(north, north), _outer(east, east), _outer(north, east)
    for entry in range(0, stokes.shape[1], WIDTH):
        northern, eastern, mixed, trace = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
        for part in range(6):
            value = (1.0 if part < 3 else 2.0) * load(coherency, (part, entry + offset))
            northern, eastern = northern + nn[part] * value, eastern + ee[part] * value
            mixed, trace = mixed + ne[part] * value, trace + value if part < 3 else trace
        passed = weight * load(escape, (PASSED, entry))
        add_to(stokes, (0, entry), passed * (northern + eastern))
        add_to(stokes, (1, entry), passed * (northern - eastern))
        add_to(stokes, (2, entry), passed * (2.0 * mixed))
        add_to(stokes, (3, entry), passed * (2 / 3 * trace))
