"""Gamma-ray packets on a mesh. `expansion` explains the coordinates and the weights."""

import math
from typing import NamedTuple

from alphard.base.arrays import Floats
from alphard.base.kernels import inline, kernel
from alphard.model.mesh import OUTSIDE, Tree, cell_beyond, distance_to_face
from alphard.montecarlo.expansion import (
    LONGEST_STEP,
    dilution_integral,
    retarded_weight,
    step_for_dilution,
)
from alphard.montecarlo.geodesics import (
    direction_of,
    distance_to_sphere,
    heading_of,
    vanishing_point,
)
from alphard.montecarlo.importance import SPLIT_ABOVE, split_or_cull
from alphard.montecarlo.interactions import Outcome, collide, heat_of_collision
from alphard.montecarlo.opacity import Coefficients, Medium, coefficients
from alphard.montecarlo.philox import Stream, draw, fraction
from alphard.montecarlo.sources import Sources, choose_emitter, choose_line, first_above
from alphard.montecarlo.sphere import COLLIDED, ESCAPED, GREW_IMPORTANT, LATTICE, Tallies
from alphard.montecarlo.vectors import (
    Vector,
    deflected,
    dot,
    on_sphere,
    plus,
    point_in_cell,
    times,
)


class Cube(NamedTuple):
    """The cells at the epoch T."""

    tree: Tree  # in v/c
    radius: float  # beyond it there is no matter
    light_distance: float  # c T
    typical_power: Floats  # [cell] what a packet should carry there, times the number of packets
    path_share: Floats  # [cell] of the heating that is counted along paths, not at collisions


class Packet(NamedTuple):
    """Photons of one comoving energy."""

    cell: int
    at: Vector
    heading: Vector  # of its line in velocity space
    energy: float
    photons: float  # per second
    lateness: float  # t / T
    collisions: int
    depth: float  # optical, along the whole path
    fading: float  # of the source


@kernel
def follow_packets(
    cube: Cube,
    medium: Medium,
    sources: Sources,
    tallies: Tallies,
    seed: int,
    first: int,
    count: int,
) -> int:
    """Add a batch of packets to the `tallies`, and return the number of events."""
    _, shift = draw(Stream(seed, -1 - first, 0))
    events = 0
    for index in range(count):
        stream, (x, y, z, _) = draw(Stream(seed, first + index, 0))
        emitter = choose_emitter(sources, (index + shift[3]) / count)
        spread = (
            fraction(shift[0] + index * LATTICE[0]),
            fraction(shift[1] + index * LATTICE[1]),
            fraction(shift[2] + index * LATTICE[2]),
        )
        waiting = [_emit(cube, sources, emitter, (x, y, z), spread)]
        while len(waiting) > 0:
            packet, copies = waiting.pop(), 1
            while copies > 0:
                stream, (distance, process, survival, _) = draw(stream)
                packet, fate, opacity, steps = _fly(
                    cube, medium, tallies, packet, -math.log(distance)
                )
                events += steps
                if fate == ESCAPED:
                    _count_escape(tallies, packet)
                    break
                if fate == COLLIDED:
                    stream, outcome = collide(packet.energy, opacity, process, stream)
                    packet = _after_collision(cube, tallies, packet, outcome)
                excess = packet.photons * packet.energy / cube.typical_power[packet.cell]
                photons, copies = split_or_cull(packet.photons, excess, survival)
                packet = _changed(packet, packet.heading, packet.energy, photons)
                for _ in range(copies - 1):
                    waiting.append(packet)
    return events


@inline
def _emit(cube: Cube, sources: Sources, emitter: int, place: Vector, spread: Vector) -> Packet:
    """Numbers between 0 and 1 give its `place` in the cell, and its direction and line."""
    cell, energy = sources.cell[emitter], choose_line(sources, emitter, spread[2])
    at = point_in_cell(cube.tree, cell, place)
    at = times(min(cube.radius / math.sqrt(dot(at, at)), 1.0), at)
    heading = heading_of(on_sphere(spread[0], spread[1]), at)
    photons = sources.luminosity[emitter] / energy
    return Packet(cell, at, heading, energy, photons, 1.0, 0, 0.0, sources.fading[emitter])


@inline
def _fly(
    cube: Cube, medium: Medium, tallies: Tallies, packet: Packet, free_depth: float
) -> tuple[Packet, int, Coefficients, int]:
    """Fly straight, heating on the way, until a collision, the surface or a call to split."""
    cell, at, heading, energy, photons, lateness, collisions, depth, fading = packet
    speed = distance_to_sphere(at, heading, 1.0)  # the line's length per unit of w
    recession = 1 - dot(at, plus(at, speed, heading))  # 1 - β·n, which falls as w
    energy_over_gamma = energy * math.sqrt(1 - dot(at, at))  # so does this
    thickness = cube.light_distance * recession / lateness**2
    at_surface = 1 - distance_to_sphere(at, heading, cube.radius) / speed

    w, steps, fate = 1.0, 0, -1
    while True:
        steps += 1
        opacity = coefficients(medium, cell, energy)
        distance, side = distance_to_face(cube.tree, cell, *at, *heading)
        step = distance / speed
        if step > LONGEST_STEP * w:
            step, side = LONGEST_STEP * w, -1
        path = thickness * dilution_integral(w, step)
        if opacity.extinction * path > free_depth:
            path = free_depth / opacity.extinction
            step, side, fate = step_for_dilution(w, path / thickness), -1, COLLIDED

        tau = opacity.extinction * path
        weight = 0.0
        if tau > 0:  # heating along a path is the expected heating of one more collision
            weight = retarded_weight(
                lateness / (w - step / 2), collisions + 1, depth + tau / 2, fading
            )
        w, depth, free_depth = w - step, depth + tau, free_depth - tau
        at, entry_energy = plus(at, step * speed, heading), energy
        energy = energy_over_gamma * w / math.sqrt(1 - dot(at, at))
        heat = photons * (entry_energy + energy) / 2 * opacity.heating * path
        tallies.heating[cell] += cube.path_share[cell] * weight * heat

        if side >= 0:
            cell = cell_beyond(cube.tree, cell, side, *at)
        if fate < 0 and (cell == OUTSIDE or w <= at_surface):
            fate = ESCAPED
        elif side >= 0 and tau > 0 and photons * energy > SPLIT_ABOVE * cube.typical_power[cell]:
            fate = GREW_IMPORTANT
        if fate >= 0:
            break

    collisions += fate == COLLIDED
    moved = Packet(cell, at, heading, energy, photons, lateness / w, collisions, depth, fading)
    return moved, fate, opacity, steps


@inline
def _after_collision(cube: Cube, tallies: Tallies, packet: Packet, outcome: Outcome) -> Packet:
    heat, leaving = heat_of_collision(packet.energy, outcome, cube.path_share[packet.cell])
    weight = retarded_weight(packet.lateness, packet.collisions, packet.depth, packet.fading)
    tallies.heating[packet.cell] += packet.photons * heat * weight
    direction = deflected(direction_of(packet.heading, packet.at), outcome.cosine, outcome.azimuth)
    heading = heading_of(direction, packet.at)
    return _changed(packet, heading, outcome.energy, packet.photons * leaving)


@inline
def _changed(packet: Packet, heading: Vector, energy: float, photons: float) -> Packet:
    cell, at, _, _, _, lateness, collisions, depth, fading = packet
    return Packet(cell, at, heading, energy, photons, lateness, collisions, depth, fading)


@inline
def _count_escape(tallies: Tallies, packet: Packet) -> None:
    direction = vanishing_point(packet.at, packet.heading)
    recession = 1 - dot(packet.at, direction)
    energy = packet.energy * math.sqrt(1 - dot(packet.at, packet.at)) / recession
    # The observer's time is t - r·n/c.
    lateness = packet.lateness * recession
    weight = retarded_weight(lateness, packet.collisions, packet.depth, packet.fading)
    cosines, azimuths, _ = tallies.escaping.shape
    cosine = min(int((direction[2] + 1) / 2 * cosines), cosines - 1)
    azimuth = int(fraction(math.atan2(direction[1], direction[0]) / (2 * math.pi)) * azimuths)
    place = cosine, azimuth % azimuths, first_above(tallies.bin_tops, energy)
    tallies.escaping[place] += packet.photons * energy * weight
