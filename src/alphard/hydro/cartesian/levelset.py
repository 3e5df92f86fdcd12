"""A front as the surface on which a field is zero.

The field is the distance behind the front, in cells and held within ±`BAND`. The fluid carries
it along. Here it moves through the matter along its normal, and is kept a distance.
"""

import math

import numpy as np

from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.base.domains import Domain
from alphard.base.kernels import inline, kernel
from alphard.hydro.parabolas import minmod

BAND = 4.0

_REACH = 2  # ghost cells
_STRIDE = 0.45  # cells in one stage, at the most
_FLATTEST, _STEEPEST = 0.7, 1.4


def ball(centres: tuple[Floats, ...], middle: Floats, radius: float, width: float) -> Floats:
    distance = np.sqrt(sum((axis - at) ** 2 for axis, at in zip(centres, middle, strict=True)))
    return np.clip((radius - distance) / width, -BAND, BAND)


def share_behind(field: Floats) -> Floats:
    """Of each cell."""
    return np.clip(0.5 + field, 0, 1)


def propagate(domain: Domain, field: Floats, advance: Floats) -> None:
    """Move the front by `advance` cells, by Heun's method."""
    advance = np.where(np.abs(field) < BAND, advance, 0.0)
    stages = math.ceil(ranks.largest(advance.max()) / _STRIDE)
    for _ in range(stages):
        predicted = _advanced(domain.padded(field, _REACH), advance / stages)
        field[:] = (field + _advanced(domain.padded(predicted, _REACH), advance / stages)) / 2
    for _ in range(stages + 1):
        field[:] = _restored(domain.padded(field, _REACH))


@kernel
def _advanced(padded: Floats, advance: Floats) -> Floats:
    result = np.empty_like(advance)
    for i, j, k in np.ndindex(result.shape):
        cell = i + _REACH, j + _REACH, k + _REACH
        value = padded[cell]
        if advance[i, j, k] > 0:
            value += advance[i, j, k] * _upwind_slope(padded, cell, 1.0)
        result[i, j, k] = min(value, BAND)
    return result


@kernel
def _restored(padded: Floats) -> Floats:
    """One step towards a slope of one, away from the front, which stays where it is."""
    result = padded[_REACH:-_REACH, _REACH:-_REACH, _REACH:-_REACH].copy()
    for i, j, k in np.ndindex(result.shape):
        cell, value = (i + _REACH, j + _REACH, k + _REACH), float(result[i, j, k])
        at_front, square = False, 0.0
        for axis in range(3):
            below, above = _along(padded, cell, axis, -1), _along(padded, cell, axis, 1)
            at_front |= value * below <= 0 or value * above <= 0
            square += max(abs(above - value), abs(value - below)) ** 2
        if square == 0 and abs(value) == BAND:
            continue
        if not at_front:
            sign = math.copysign(1.0, value)
            size = abs(value) + _STRIDE * (1 - _upwind_slope(padded, cell, -sign))
            result[i, j, k] = sign * min(max(size, abs(value) / 2), BAND)
        elif square > 0:
            slope = math.sqrt(square)
            result[i, j, k] = value * min(max(slope, _FLATTEST), _STEEPEST) / slope
    return result


@inline
def _upwind_slope(field: Floats, cell: tuple[int, int, int], sign: float) -> float:
    """|∇field| to second order, from the side on which `sign` × field is higher (Godunov)."""
    square, here = 0.0, field[cell]
    for axis in range(3):
        below, above = _along(field, cell, axis, -1), _along(field, cell, axis, 1)
        bend = above - 2 * here + below
        down = below - here - minmod(bend, _along(field, cell, axis, -2) - 2 * below + here) / 2
        up = above - here - minmod(bend, _along(field, cell, axis, 2) - 2 * above + here) / 2
        square += max(sign * down, sign * up, 0.0) ** 2
    return math.sqrt(square)


@inline
def _along(field: Floats, cell: tuple[int, int, int], axis: int, offset: int) -> float:
    i, j, k = cell
    return field[i + offset * (axis == 0), j + offset * (axis == 1), k + offset * (axis == 2)]
