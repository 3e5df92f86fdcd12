"""The exact volumes that cubic cells share with nested spheroids."""

import math

import numpy as np
from scipy.sparse import csr_array

from alphard.base.arrays import Floats, Ints
from alphard.base.kernels import kernel
from alphard.model.mesh import Mesh


def semi_axes(axis_ratio: float) -> Floats:
    """Of the spheroid with the unit sphere's volume and this ratio of polar (z) to other axes."""
    return np.array([1.0, 1.0, axis_ratio]) / np.cbrt(axis_ratio)


def shell_overlaps(
    mesh: Mesh, edges: Floats, axis_ratio: float = 1.0, centres: Floats | None = None
) -> csr_array:
    """[cell, shell]: the volume that each cell has in each shell.

    The shells' surfaces are spheroids with the volumes of spheres of radius `edges`. They may
    have their own `centres` [edge, axis], as long as each encloses the one before.
    """
    axes = semi_axes(axis_ratio)
    centres = np.zeros((edges.size, 3)) if centres is None else centres / axes
    half = mesh.size[:, np.newaxis] / 2
    low, high = (mesh.centre - half) / axes, (mesh.centre + half) / axes
    first, last = _shells_touched(low, high, edges, centres)
    start = np.append(0, np.cumsum(last - first))
    shell = np.arange(start[-1]) - np.repeat(start[:-1] - first, last - first)
    volume = _volumes(low, high, edges, centres, start, shell)
    return csr_array((volume, shell, start), shape=(mesh.cells, edges.size - 1))


@kernel
def _shells_touched(low: Floats, high: Floats, edges: Floats, centres: Floats) -> tuple[Ints, Ints]:
    """For each box the first shell that reaches into it, and one past the last."""
    first, last = np.zeros(len(low), np.int64), np.full(len(low), edges.size - 1)
    for box in range(len(low)):
        for edge in range(edges.size):
            nearest = farthest = 0.0
            for axis in range(3):
                a, b = low[box, axis] - centres[edge, axis], high[box, axis] - centres[edge, axis]
                nearest += max(a, -b, 0.0) ** 2
                farthest += max(-a, b) ** 2
            if edges[edge] ** 2 <= nearest:
                first[box] = edge
            elif edges[edge] ** 2 >= farthest:
                last[box] = edge
                break
    return first, last


@kernel
def _volumes(
    low: Floats, high: Floats, edges: Floats, centres: Floats, start: Ints, shell: Ints
) -> Floats:
    volume = np.empty(shell.size)
    for box in range(len(low)):
        within = 0.0
        for entry in range(start[box], start[box + 1]):
            if entry == start[box]:
                within = _box_in_ball(
                    low[box], high[box], centres[shell[entry]], edges[shell[entry]]
                )
            edge = shell[entry] + 1
            enclosed = max(_box_in_ball(low[box], high[box], centres[edge], edges[edge]), within)
            volume[entry], within = enclosed - within, enclosed
    return volume


@kernel
def _box_in_ball(low: Floats, high: Floats, centre: Floats, radius: float) -> float:
    """The box is cut along the ball's planes of symmetry, and each part mirrored to x, y, z > 0."""
    whole, farthest = 1.0, 0.0
    for axis in range(3):
        whole *= high[axis] - low[axis]
        farthest += max(centre[axis] - low[axis], high[axis] - centre[axis]) ** 2
    if farthest <= radius**2:
        return whole
    volume = 0.0
    for octant in range(8 if radius > 0 else 0):
        x = _mirrored(low[0] - centre[0], high[0] - centre[0], radius, octant & 4)
        y = _mirrored(low[1] - centre[1], high[1] - centre[1], radius, octant & 2)
        z = _mirrored(low[2] - centre[2], high[2] - centre[2], radius, octant & 1)
        if x[1] > x[0] and y[1] > y[0] and z[1] > z[0]:
            for corner in range(8):
                i, j, k = corner >> 2, (corner >> 1) & 1, corner & 1
                volume += (1 - 2 * ((i + j + k) & 1)) * _beyond_corner(x[i], y[j], z[k])
    return min(volume * radius**3, whole)


@kernel
def _mirrored(low: float, high: float, radius: float, negative: int) -> tuple[float, float]:
    if negative:
        low, high = -high, -low
    return max(low, 0.0) / radius, max(high, 0.0) / radius


@kernel
def _beyond_corner(a: float, b: float, c: float) -> float:
    """The volume of the unit ball at x > a, y > b and z > c, for a, b, c ≥ 0.

    By Gauss's theorem it is a third of the curved area, less each flat side's area times its
    distance from the centre. The curved area follows from the theorem of Gauss and Bonnet.
    """
    if a * a + b * b + c * c >= 1:
        return 0.0
    # where the three edges from the corner meet the sphere
    x, y, z = (
        math.sqrt(1 - b * b - c * c),
        math.sqrt(1 - a * a - c * c),
        math.sqrt(1 - a * a - b * b),
    )
    arc_a = math.pi / 2 - math.atan(b / z) - math.atan(c / y)
    arc_b = math.pi / 2 - math.atan(a / z) - math.atan(c / x)
    arc_c = math.pi / 2 - math.atan(a / y) - math.atan(b / x)
    excess = math.pi / 2 - math.atan(b * c / x) - math.atan(a * c / y) - math.atan(a * b / z)
    arcs = arc_a * a * (3 - a * a) + arc_b * b * (3 - b * b) + arc_c * c * (3 - c * c)
    return (excess + x * b * c + a * y * c + a * b * z) / 3 - arcs / 6 - a * b * c
