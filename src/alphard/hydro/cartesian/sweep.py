"""One sweep along an axis: a Lagrangian step, and a remap onto the grid.

Thermal and kinetic energy are remapped separately, so that no large kinetic energy is ever
subtracted from a total. The kinetic energy that mixing destroys is computed in each cell's own
frame, from differences of velocity alone, and becomes heat.

Eight rows of cells, or pencils, are copied out and advanced at once. Lengths are in units of the
cells' old width, so a cell's mass is its old density.
"""

import math
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.base.kernels import inline, kernel
from alphard.base.simd import (
    WIDTH,
    Lanes,
    add_to,
    if_less,
    lane_sum,
    load,
    magnitude,
    maximum,
    minimum,
    splat,
    store,
    zero_lanes,
)
from alphard.base.threads import parallel_map, thread_count
from alphard.hydro.cartesian.pencils import (
    HIGH,
    LOW,
    fit_parabolas,
    near_end,
    solve_riemann,
    steepness,
)

# The rows of `fields` [row, x, y, z]. Velocity has three, and energy is internal and per gram.
# From CARRIED on they are amounts per gram that move with the matter, and last the species.
DENSITY, VELOCITY, ENERGY, PRESSURE, SOUND_SPEED, TEMPERATURE, CARRIED = 0, 1, 4, 5, 6, 7, 8

GHOSTS = 7  # four for the Lagrangian step, and three for the remap
_REMAP = 3


class Sweep(NamedTuple):
    axis: int
    ratio: float  # the time step over the cells' width
    stretch: float  # by which share the grid grows in this step
    first_face: float  # of the block, in cells from the centre of the grid
    first_species: int  # row


class _Block(NamedTuple):
    """Fields and ghost cells as [row, cell], with `stride` between neighbours in a pencil."""

    fields: Floats
    low: Floats
    high: Floats
    length: int
    stride: int


class _Work(NamedTuple):
    """[cell, lane] with ghosts. Face k is the low face of cell k."""

    rows: Floats  # [row, cell, lane]
    ends: Floats  # [2, cell, 2, lane] of two parabolas
    face_pressure: Floats
    drift: Floats  # of a Lagrangian face beyond the grid's
    width: Floats  # after the Lagrangian step
    flux: Floats  # of mass
    reach: Floats  # the share of the upwind cell that crosses a face
    per_mass: Floats  # one over the new mass
    heat: Floats  # per gram, of lost kinetic energy
    scratch: Floats
    crossing: Floats  # [row, cell, lane] the mean of what crosses a face


def sweep(fields: Floats, ghosts: tuple[Floats, Floats], step: Sweep) -> None:
    """Advance `fields` in place. Pressure, sound speed and temperature are left as they were."""
    rows, length = len(fields), fields.shape[step.axis + 1]
    low, high = (np.ascontiguousarray(part).reshape(rows, -1) for part in ghosts)
    stride = math.prod(fields.shape[step.axis + 2 :])
    block = _Block(fields.reshape(rows, -1), low, high, length, stride)
    groups, cells = -(-fields[0].size // (length * WIDTH)), length + 2 * GHOSTS
    pieces = min(groups, 1 if thread_count() == 1 else 4 * thread_count())

    def advance(piece: int) -> None:
        shapes = {"rows": (rows, cells), "ends": (2, cells, 2), "crossing": (rows, cells)}
        work = _Work(*(zero_lanes(*shapes.get(name, (cells,))) for name in _Work._fields))
        _advance(block, step, work, groups * piece // pieces, groups * (piece + 1) // pieces)

    parallel_map(advance, range(pieces))


@kernel
def _advance(block: _Block, step: Sweep, work: _Work, first: int, last: int) -> None:
    pencils = block.fields.shape[1] // block.length
    starts = np.empty((2, WIDTH), dtype=np.int64)  # in the fields, and in the ghosts
    for group in range(first, last):
        for lane in range(WIDTH):  # a last, short group repeats its last pencil
            outer, inner = divmod(min(group * WIDTH + lane, pencils - 1), block.stride)
            starts[0, lane] = outer * block.length * block.stride + inner
            starts[1, lane] = outer * GHOSTS * block.stride + inner
        for row in range(len(block.fields)):
            if row != TEMPERATURE:
                pencil = work.rows[row]
                _gather(block.low[row], starts[1], block.stride, pencil[:GHOSTS])
                _gather(block.fields[row], starts[0], block.stride, pencil[GHOSTS:-GHOSTS])
                _gather(block.high[row], starts[1], block.stride, pencil[-GHOSTS:])
        _lagrangian_step(work, step)
        _remap(work, step)
        for row in range(len(block.fields)):
            if not PRESSURE <= row <= TEMPERATURE:
                _scatter(work.rows[row, GHOSTS:-GHOSTS], starts[0], block.stride, block.fields[row])


@kernel
def _gather(values: Floats, starts: Ints, stride: int, pencil: Floats) -> None:
    if _side_by_side(starts):
        for k in range(len(pencil)):
            store(pencil, k, load(values, starts[0] + k * stride))
        return
    for lane in range(WIDTH):
        start = starts[lane]
        for k in range(len(pencil)):
            pencil[k, lane] = values[np.uintp(start + k * stride)]


@kernel
def _scatter(pencil: Floats, starts: Ints, stride: int, values: Floats) -> None:
    if _side_by_side(starts):
        for k in range(len(pencil)):
            store(values, starts[0] + k * stride, load(pencil, k))
        return
    for lane in range(WIDTH):
        start = starts[lane]
        for k in range(len(pencil)):
            values[np.uintp(start + k * stride)] = pencil[k, lane]


@inline
def _side_by_side(starts: Ints) -> bool:
    adjacent = True
    for lane in range(1, WIDTH):
        adjacent &= starts[lane] == starts[0] + lane
    return adjacent


@kernel
def _lagrangian_step(work: _Work, step: Sweep) -> None:
    """Colella & Woodward (1984), section 2. Only the density stays that of the old cells."""
    density, energy = work.rows[DENSITY], work.rows[ENERGY]
    pressure, sound_speed = work.rows[PRESSURE], work.rows[SOUND_SPEED]
    velocity, face_velocity, steep = work.rows[VELOCITY + step.axis], work.flux, work.scratch
    first, last = GHOSTS - _REMAP, len(density) - GHOSTS + _REMAP
    for k in range(first - 2, last + 2):
        store(steep, k, steepness(pressure, velocity, k))
    p_ends, u_ends = work.ends[0], work.ends[1]
    fit_parabolas(pressure, first - 1, last + 1, p_ends)
    fit_parabolas(velocity, first - 1, last + 1, u_ends)

    left = splat(0.0), splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for k in range(first - 1, last + 1):
        kept = 1.0 - maximum(maximum(load(steep, k - 1), load(steep, k)), load(steep, k + 1))
        p, u, rho, sound = (
            load(pressure, k),
            load(velocity, k),
            load(density, k),
            load(sound_speed, k),
        )
        reach = minimum(sound * step.ratio, 1.0)
        p_low, p_high = kept * load(p_ends, (k, LOW)), kept * load(p_ends, (k, HIGH))
        u_low, u_high = kept * load(u_ends, (k, LOW)), kept * load(u_ends, (k, HIGH))
        if k >= first:
            right = (
                p + near_end(p_low, p_high, reach),
                u + near_end(u_low, u_high, reach),
                rho,
                sound,
                p,
            )
            contact_pressure, contact_velocity = solve_riemann(left, right)
            store(work.face_pressure, k, contact_pressure)
            store(face_velocity, k, contact_velocity)
            drift = contact_velocity * step.ratio - step.stretch * (step.first_face + k - GHOSTS)
            store(work.drift, k, minimum(maximum(drift, -0.99), 0.99))
        left = p + near_end(p_high, p_low, reach), u + near_end(u_high, u_low, reach), rho, sound, p

    for k in range(first, last):
        below, above = load(work.face_pressure, k), load(work.face_pressure, k + 1)
        per_mass = step.ratio / load(density, k)
        gain = (below - above) * per_mass
        middle = load(velocity, k) + 0.5 * gain
        power = below * (load(face_velocity, k) - middle)
        power -= above * (load(face_velocity, k + 1) - middle)
        add_to(velocity, k, gain)
        # In cold, fast expansion the truncation error of the work can exceed all the heat.
        add_to(energy, k, maximum(power * per_mass, -0.75 * load(energy, k)))
        width = (1 + step.stretch) + load(work.drift, k + 1) - load(work.drift, k)
        store(work.width, k, maximum(width, 0.01))


@kernel
def _remap(work: _Work, step: Sweep) -> None:
    rows, flux, crossing = work.rows, work.flux, work.crossing
    density, energy = rows[DENSITY], rows[ENERGY]
    first, last = GHOSTS, len(density) - GHOSTS

    # Mass and thermal energy go by volume, which keeps a uniform pressure uniform.
    for k in range(first, last + 1):
        drift = load(work.drift, k)
        store(work.reach, k, magnitude(drift) / _upwind(work.width, k, drift))
    for row in (DENSITY, ENERGY):
        for k in range(first - _REMAP, last + _REMAP):
            amount = load(density, k) * load(energy, k) if row == ENERGY else load(density, k)
            store(work.scratch, k, amount / load(work.width, k))
        _cross(work, work.scratch, crossing[row])
    for k in range(first, last + 1):
        drift = load(work.drift, k)
        store(flux, k, drift * load(crossing[DENSITY], k))
        store(work.reach, k, magnitude(load(flux, k)) / _upwind(density, k, drift))
    for k in range(first, last):
        store(work.per_mass, k, 1.0 / (load(density, k) + load(flux, k) - load(flux, k + 1)))
        store(work.heat, k, 0.0)

    _remap_motion(work, step.axis)
    for row in range(CARRIED, step.first_species):
        _cross(work, rows[row], crossing[row])
        _mix(work, crossing[row], rows[row])
    _remap_species(work, step.first_species)

    for k in range(first, last):
        thermal = load(density, k) * load(energy, k)
        thermal += load(work.drift, k) * load(crossing[ENERGY], k)
        thermal -= load(work.drift, k + 1) * load(crossing[ENERGY], k + 1)
        thermal *= load(work.per_mass, k)
        store(energy, k, thermal + maximum(load(work.heat, k), -0.5 * thermal))
        mass = load(density, k) + load(flux, k) - load(flux, k + 1)
        store(density, k, mass * (1 / (1 + step.stretch)))


@kernel
def _remap_motion(work: _Work, axis: int) -> None:
    """Momentum, and the kinetic energy of the parcels that cross the faces.

    Where neighbours part faster than sound, the difference between the two is a truncation error
    as large as the thermal energy itself. There alone it is dropped.
    """
    rows, first, last = work.rows, GHOSTS, len(work.flux) - GHOSTS
    along, counts = rows[VELOCITY + axis], work.face_pressure
    for k in range(first, last):
        parting = load(along, k + 1) - load(along, k - 1)
        store(counts, k, if_less(parting, 2 * load(rows[SOUND_SPEED], k), 0.5, 0.0))
    for row in range(VELOCITY, VELOCITY + 3):
        velocity, crossing = rows[row], work.crossing[row]
        _cross(work, velocity, crossing)
        for k in range(first, last):
            own, per_mass = load(velocity, k), load(work.per_mass, k)
            below, above = load(crossing, k) - own, load(crossing, k + 1) - own
            gained, lost = load(work.flux, k) * below, load(work.flux, k + 1) * above
            change = (gained - lost) * per_mass
            kinetic = (gained * below - lost * above) * per_mass
            store(velocity, k, own + change)
            add_to(work.heat, k, load(counts, k) * (kinetic - change * change))


@kernel
def _remap_species(work: _Work, first_species: int) -> None:
    """The fractions that cross a face are scaled to a sum of one (Plewa & Müller 1999)."""
    rows, crossing, scale = work.rows, work.crossing, work.scratch
    first, last = GHOSTS, len(scale) - GHOSTS
    present = np.zeros(len(rows), dtype=np.bool_)
    for k in range(first, last + 1):
        store(scale, k, 0.0)
    for row in range(first_species, len(rows)):
        most = splat(0.0)
        for k in range(first - 1, last + 1):
            most = maximum(magnitude(load(rows, (row, k))), most)
        present[row] = lane_sum(most) != 0
        if present[row]:
            _cross(work, rows[row], crossing[row])
            for k in range(first, last + 1):
                add_to(scale, k, load(crossing, (row, k)))
    if first_species < len(rows):
        for k in range(first, last + 1):
            store(scale, k, 1.0 / load(scale, k))
    for row in range(first_species, len(rows)):
        if present[row]:
            for k in range(first, last + 1):
                store(crossing, (row, k), load(crossing, (row, k)) * load(scale, k))
            _mix(work, crossing[row], rows[row])


@kernel
def _cross(work: _Work, values: Floats, crossing: Floats) -> None:
    """The mean of `values` over the part of the upwind cell that crosses each face."""
    first, last, ends = GHOSTS, len(values) - GHOSTS, work.ends[0]
    fit_parabolas(values, first - 1, last + 1, ends)
    for k in range(first, last + 1):
        drift = load(work.drift, k)
        near = if_less(0.0, drift, load(ends, (k - 1, HIGH)), load(ends, (k, LOW)))
        far = if_less(0.0, drift, load(ends, (k - 1, LOW)), load(ends, (k, HIGH)))
        store(crossing, k, _upwind(values, k, drift) + near_end(near, far, load(work.reach, k)))


@kernel
def _mix(work: _Work, crossing: Floats, values: Floats) -> None:
    for k in range(GHOSTS, len(values) - GHOSTS):
        own = load(values, k)
        change = load(work.flux, k) * (load(crossing, k) - own)
        change -= load(work.flux, k + 1) * (load(crossing, k + 1) - own)
        store(values, k, own + change * load(work.per_mass, k))


@inline
def _upwind(values: Floats, face: int, drift: Lanes) -> Lanes:
    return if_less(0.0, drift, load(values, face - 1), load(values, face))
