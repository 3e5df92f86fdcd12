"""Light in freely expanding ejecta, as seen in the space of velocities β = r / ct.

There the cells stand still and light moves on straight lines. Measured by how much the matter
ages along it, ln τ, that space is Klein's model of hyperbolic geometry: the length of a path is
its redshift, ln ν, and polarization is carried along it without turning. All this is exact in v/c.
"""

import math

import numpy as np

from alphard.base.arrays import Bools
from alphard.base.constants import C_LIGHT
from alphard.base.kernels import inline
from alphard.model.mesh import Mesh, Tree
from alphard.montecarlo.vectors import Vector, dot, plus, times, unit

_FASTEST = 0.95  # of c; the corners of cells that reach beyond are cut off


def light_tree(mesh: Mesh, filled: Bools) -> tuple[Tree, float]:
    """The mesh in units of c, and the radius of a sphere around the `filled` cells."""
    tree = mesh.tree._replace(
        half_width=mesh.half_width / C_LIGHT, centre=mesh.centre / C_LIGHT, size=mesh.size / C_LIGHT
    )
    corner = abs(tree.centre[filled]) + tree.size[filled, np.newaxis] / 2
    return tree, min(float(np.linalg.norm(corner, axis=1).max(initial=0.0)), _FASTEST)


@inline
def distance_to_sphere(at: Vector, heading: Vector, radius: float) -> float:
    """To where a line leaves a sphere about the centre; zero if it has left, or passes by."""
    along = dot(at, heading)
    return max(math.sqrt(max(radius * radius - dot(at, at) + along * along, 0.0)) - along, 0.0)


@inline
def heading_of(direction: Vector, at: Vector) -> Vector:
    """The line on which light moves that has this comoving `direction`."""
    contraction = math.sqrt(1 - dot(at, at))
    return unit(plus(direction, -dot(direction, at) / (1 + contraction), at))


@inline
def direction_of(heading: Vector, at: Vector) -> Vector:
    """The inverse of `heading_of`."""
    contraction = math.sqrt(1 - dot(at, at))
    return unit(plus(heading, dot(heading, at) / (contraction * (1 + contraction)), at))


@inline
def vanishing_point(at: Vector, heading: Vector) -> Vector:
    """Where a line reaches β = 1, which is the light's direction in the observer's frame."""
    return plus(at, distance_to_sphere(at, heading, 1.0), heading)


@inline
def age_as_seen(at: Vector, observer: Vector) -> float:
    """ln of the matter's age over the time at which its light reaches a distant `observer`.

    It is also ln of the Doppler factor.
    """
    return math.log1p(-dot(at, at)) / 2 - math.log1p(-dot(at, observer))


@inline
def redshift_over(at: Vector, heading: Vector, distance: float) -> float:
    along, slack = dot(at, heading), 1 - dot(at, at)
    return math.atanh(distance * math.sqrt(slack + along * along) / (slack - along * distance))


@inline
def distance_for(at: Vector, heading: Vector, redshift: float) -> float:
    """The inverse of `redshift_over`."""
    along, slack, speed = dot(at, heading), 1 - dot(at, at), math.tanh(redshift)
    return slack * speed / (math.sqrt(slack + along * along) + along * speed)


@inline
def carried(field: Vector, before: Vector, after: Vector) -> Vector:
    """An electric field, as aberration turns its ray from one direction to another."""
    middle = plus(before, 1.0, after)
    return plus(field, -dot(field, after), times(1 / (1 + dot(before, after)), middle))
