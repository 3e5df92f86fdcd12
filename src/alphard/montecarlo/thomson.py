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

_FARTHER = 1.5  # each time that a path gets so much farther out, it plays Russian roulette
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
    photosphere: float = math.inf  # the speed at which packets typically last scatter


@kernel
def peel_off(
    space: Space, table: Table, rules: Rules, packets: Packets, frames: Floats, stokes: Floats
) -> None:
    """Add to `stokes` [observer, (I, Q, U), bin] the packets' intensity times area on the sky."""
    comoving = stokes.shape[2] + -(-2 * rules.reach // WIDTH) * WIDTH
    coherency, past, escape = (
        np.empty((6, comoving)),
        np.empty((3, comoving)),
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

    The six directions are the corners of an octahedron, turned at random. Isotropic light and a
    net flux then give no polarization at all, rather than none on average.
    """
    coherency[:] = 0.0
    stream, (tilt, turn, roll, phase) = draw(stream)
    a = on_sphere(tilt, turn)
    b = deflected(a, 0.0, 2 * math.pi * roll)
    c, first = cross(a, b), rules.first - rules.reach + phase - 0.5
    for corner in range(6):
        heading = heading_of(times(1.0 - 2 * (corner % 2), a), at)
        ray = ray_at(space, cell, at, heading, BACKWARDS, 0.0, first)
        stream = _follow_back(space, table, rules, ray, (b, c), stream, beam, coherency)
        a, b, c = b, c, a


@inline
def _follow_back(
    space: Space,
    table: Table,
    rules: Rules,
    ray: Ray,
    basis: tuple[Vector, Vector],
    stream: Stream,
    beam: Floats,
    coherency: Floats,
) -> Stream:
    """Add a sixth of the light that arrives along `ray`, across which lies the `basis`.

    `first` and `second` are the fields that become the two of the basis, by the scatterings still
    to come. The opacities are held at the epoch, as in the moment equations.

    At each scattering J is added as unpolarized light, and taken from the light that is scattered.
    Isotropic light stays as it is, so on average this changes nothing. But only the difference
    from J is then left to chance.
    """
    first, second = basis
    beam[PASSED], beam[LAST], boost = 1.0, 0.0, 1.0
    far = _FARTHER * max(rules.photosphere, math.sqrt(dot(ray.at, ray.at)))
    for scatterings in range(rules.scatterings + 1):
        stream, (chance, _, _, _) = draw(stream)
        before, free_depth = direction_of(ray.heading, ray.at), -math.log(chance)
        for entry in range(0, beam.shape[1], WIDTH):
            store(beam, (GATHERED, entry), 0.0 - load(beam, (LAST, entry)))
        scatters = goes_on = False
        while ray.cell != OUTSIDE and not scatters:
            if dot(ray.at, ray.at) > far**2:
                stream, (chance, _, _, _) = draw(stream)
                if chance < 0.5:
                    break
                far, boost = _FARTHER * far, 2 * boost
            row = space.row[ray.cell]
            electrons = 0.0 if row == VACUUM else space.electrons[row]
            free_path = free_depth / electrons if electrons > 0 else math.inf
            ray, segment = advance(space, ray, free_path, True)
            if row == VACUUM:
                continue
            weight = boost * math.exp((1 + rules.growth) * segment.age)
            if not gather(table, segment, beam, 1.0, (0.0, 0.0), weight, _DARK):
                break
            free_depth = max(free_depth - electrons * segment.length, 0.0)
            scatters = (
                segment.length == free_path and not segment.meets_lines and ray.cell != OUTSIDE
            )
            if scatters:
                longest = math.atanh(math.sqrt(dot(ray.at, ray.at))) + math.atanh(space.radius)
                goes_on = scatterings < rules.scatterings and longest - ray.age < rules.oldest
                gather_mean_intensity(table, segment, beam, weight)
        _add_unpolarized(coherency, basis, first, second, beam)
        if not goes_on:
            break
        after = direction_of(ray.heading, ray.at)
        first, second = carried(first, before, after), carried(second, before, after)
        stream, direction, first, second = scatter(first, second, stream)
        heading = heading_of(direction, ray.at)
        ray = Ray(ray.cell, ray.at, heading, BACKWARDS, ray.age, ray.shift, ray.to_lines)
    return stream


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
    coherency: Floats, basis: tuple[Vector, Vector], first: Vector, second: Vector, beam: Floats
) -> None:
    a, b = basis
    aa, bb, ab = _outer(a, a), _outer(b, b), _outer(a, b)
    for part in range(6):
        share = aa[part] * dot(first, first) + bb[part] * dot(second, second)
        share = (share + 2 * ab[part] * dot(first, second)) / 12  # two fields, six directions
        for entry in range(0, beam.shape[1], WIDTH):
            add_to(coherency, (part, entry), share * load(beam, (GATHERED, entry)))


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
        northern, eastern, mixed = splat(0.0), splat(0.0), splat(0.0)
        for part in range(6):
            value = (1.0 if part < 3 else 2.0) * load(coherency, (part, entry + offset))
            northern, eastern = northern + nn[part] * value, eastern + ee[part] * value
            mixed += ne[part] * value
        passed = weight * load(escape, (PASSED, entry))
        add_to(stokes, (0, entry), passed * (northern + eastern))
        add_to(stokes, (1, entry), passed * (northern - eastern))
        add_to(stokes, (2, entry), passed * (2.0 * mixed))
