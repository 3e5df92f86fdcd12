"""Parabolas and Riemann problems along eight rows of equal cells at once.

These are the methods of `hydro.parabolas` and `hydro.riemann` in vector form. Arrays are
[cell, lane], and equation numbers are of Colella & Woodward (1984).
"""

from alphard.base.arrays import Floats
from alphard.base.kernels import inline, kernel
from alphard.base.simd import (
    Lanes,
    if_less,
    lane_sum,
    load,
    magnitude,
    maximum,
    minimum,
    square_root,
    store,
)

LOW, HIGH = 0, 1

# Pressure and velocity at the face; density, sound speed and pressure of the cell.
Side = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


@kernel
def fit_parabolas(mean: Floats, first: int, last: int, ends: Floats) -> None:
    """`ends` [cell, LOW or HIGH]: how far a monotone parabola's ends lie above the cell's mean.

    Needs two more cells on either side (eqs. 1.6 to 1.10).
    """
    before, here, after = load(mean, first - 1), load(mean, first), load(mean, first + 1)
    slope = _slope(before, here, after)
    low = 0.5 * (before - here) + (_slope(load(mean, first - 2), before, here) - slope) * (1 / 6)
    for k in range(first, last):
        beyond = load(mean, k + 2)
        next_slope = _slope(here, after, beyond)
        bend = (slope - next_slope) * (1 / 6)
        high = 0.5 * (after - here) + bend
        store(ends, (k, LOW), _minmod(low, -2 * high))
        store(ends, (k, HIGH), _minmod(high, -2 * low))
        low, slope, here, after = 0.5 * (here - after) + bend, next_slope, after, beyond


@inline
def near_end(near: Lanes, far: Lanes, reach: Lanes) -> Lanes:
    """A parabola's mean over the share `reach` at its `near` end, less its mean (eq. 1.12)."""
    return (1.0 - reach) * (near - reach * (near + far))


@inline
def steepness(pressure: Floats, velocity: Floats, k: int) -> Lanes:
    """From 0 in smooth flow to 1 in a strong shock (eq. A.2)."""
    below, above = load(pressure, k - 1), load(pressure, k + 1)
    jump = magnitude(above - below)
    narrowness = jump / maximum(magnitude(load(pressure, k + 2) - load(pressure, k - 2)), 1e-300)
    steep = minimum(maximum(10 * (narrowness - 0.75), 0.0), 1.0)
    steep = if_less(0.33 * minimum(below, above), jump, steep, 0.0)
    return if_less(load(velocity, k + 1), load(velocity, k - 1), steep, 0.0)


@inline
def solve_riemann(left: Side, right: Side) -> tuple[Lanes, Lanes]:
    """The contact's pressure and velocity. No lane's answer depends on the other lanes."""
    left_flux, right_flux = left[2] * left[3], right[2] * right[3]
    closing = left[1] - right[1]
    pressure = left_flux * right[0] + right_flux * left[0] + left_flux * right_flux * closing
    pressure /= left_flux + right_flux
    weak = 1e-3 * minimum(left[4], right[4])
    strength = maximum(magnitude(pressure - left[0]), magnitude(pressure - right[0]))
    unsettled = if_less(weak, strength, 1.0, 0.0)
    for _ in range(30):
        if lane_sum(unsettled) == 0:
            break
        new_left, left_slope = _wave(left, pressure)
        new_right, right_slope = _wave(right, pressure)
        gap = closing - (pressure - left[0]) / new_left - (pressure - right[0]) / new_right
        change = unsettled * gap / (left_slope + right_slope)
        pressure += change
        left_flux = if_less(0.0, unsettled, new_left, left_flux)
        right_flux = if_less(0.0, unsettled, new_right, right_flux)
        unsettled = if_less(1e-6 * (magnitude(pressure) + weak), magnitude(change), 1.0, 0.0)
    slowing = (right_flux * closing + right[0] - left[0]) / (left_flux + right_flux)
    return maximum(pressure, 0.0), left[1] - slowing


@inline
def _wave(side: Side, pressure: Lanes) -> tuple[Lanes, Lanes]:
    """The mass flux through the wave that raises `side` to `pressure`, and |du/dp| behind it."""
    start, _, density, sound_speed, mean_pressure = side
    acoustic = (density * sound_speed) * (density * sound_speed)
    stiffening = 0.5 * (acoustic / mean_pressure + density)
    square = acoustic + stiffening * maximum(pressure - start, -0.5 * mean_pressure)
    flux = square_root(square)
    return flux, (square + minimum(acoustic, square)) / (2 * square * flux)


@inline
def _slope(before: Lanes, here: Lanes, after: Lanes) -> Lanes:
    return _minmod(0.5 * (after - before), 2 * _minmod(here - before, after - here))


@inline
def _minmod(first: Lanes, second: Lanes) -> Lanes:
    return maximum(minimum(first, second), minimum(maximum(first, second), 0.0))
