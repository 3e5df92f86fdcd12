"""Vectors of three numbers, for kernels."""

import math

from alphard.base.arrays import Floats
from alphard.base.kernels import inline
from alphard.model.mesh import Tree

Vector = tuple[float, float, float]


@inline
def vector(values: Floats) -> Vector:
    return values[0], values[1], values[2]


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor b"""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inline
def times(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inline
def unit(a: Vector) -> Vector:
    return times(1 / math.sqrt(dot(a, a)), a)


@inline
def on_sphere(tilt: float, turn: float) -> Vector:
    """The direction for two numbers between 0 and 1; uniform numbers make it isotropic."""
    z = 2 * tilt - 1
    sine = math.sqrt(1 - z * z)
    return sine * math.cos(2 * math.pi * turn), sine * math.sin(2 * math.pi * turn), z


@inline
def across(n: Vector) -> tuple[Vector, Vector]:
    """Two unit vectors at right angles to `n` and each other, for any `n` (Duff et al. 2017)."""
    sign = math.copysign(1.0, n[2])
    a = -1 / (sign + n[2])
    b = n[0] * n[1] * a
    return (1 + sign * n[0] * n[0] * a, sign * b, -sign * n[0]), (b, sign + n[1] * n[1] * a, -n[1])


@inline
def deflected(n: Vector, cosine: float, azimuth: float) -> Vector:
    first, second = across(n)
    sine = math.sqrt(max(1 - cosine * cosine, 0.0))
    sideways = plus(times(math.cos(azimuth), first), math.sin(azimuth), second)
    return plus(times(cosine, n), sine, sideways)


@inline
def point_in_cell(tree: Tree, cell: int, place: Vector) -> Vector:
    """For three numbers between 0 and 1."""
    centre = tree.centre[cell, 0], tree.centre[cell, 1], tree.centre[cell, 2]
    return plus(centre, tree.size[cell], (place[0] - 0.5, place[1] - 0.5, place[2] - 0.5))
