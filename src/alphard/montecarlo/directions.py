"""Where distant observers stand."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.errors import InputError

_FAN = np.radians([0.0, 30.0, 60.0, 90.0]).tolist()


class Direction(NamedTuple):
    """From the ejecta to an observer, in radians."""

    inclination: float  # from the z axis
    azimuth: float = 0.0  # from the x axis, towards y


def fan(first: Direction) -> list[Direction]:
    """`first`, and then the pole, the equator and two directions between them."""
    others = [angle for angle in _FAN if not math.isclose(angle, first.inclination, abs_tol=1e-6)]
    return [first, *(Direction(angle, first.azimuth) for angle in others)]


def sky_frames(directions: Sequence[Direction]) -> Floats:
    """[direction, (towards the observer, north, east), axis].

    North is where the z axis points on the sky. Along the axis itself it is the limit of that at
    the given azimuth. The observer sees east a right angle anticlockwise from it.
    """
    angles = np.array(directions, dtype=np.float64).reshape(-1, 2)
    if not (angles.size and np.isfinite(angles).all()):
        raise InputError(f"there must be one or more directions of finite angles, not {directions}")
    theta, phi = angles.T
    towards = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    north = -np.cos(theta) * np.cos(phi), -np.cos(theta) * np.sin(phi), np.sin(theta)
    east = np.sin(phi), -np.cos(phi), np.zeros_like(phi)
    return np.ascontiguousarray(np.transpose([towards, north, east], (2, 0, 1)))
