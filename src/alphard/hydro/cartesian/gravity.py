"""Self-gravity by an expansion in spherical harmonics about the centre of the grid.

The mass is spread over thin shells, whose moments are all that the ranks need to exchange. The
potential is taken at the cells' corners, where no cell's own mass distorts it.
"""

import math
from functools import lru_cache

import numpy as np

from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.base.kernels import inline, kernel
from alphard.base.threads import parallel_map
from alphard.hydro.cartesian.fluid import Fluid
from alphard.hydro.zones import GRAVITATION

_SHELLS_PER_CELL = 4
_PIECES = 8  # a fixed number, so that sums do not depend on the threads

Axes = tuple[Floats, Floats, Floats]


class SelfGravity:
    def __init__(self, multipoles: int) -> None:
        """`multipoles` is the highest degree l."""
        self._recurrence = _recurrence(multipoles)
        self._degree = np.array(
            [n for m in range(multipoles + 1) for n in range(m, multipoles + 1) for _ in "cs"]
        )
        self.potential = np.empty(0)  # [x, y, z] of the cells, from the last call

    def __call__(self, fluid: Fluid) -> Floats:
        x, y, z = (axis.ravel() / fluid.width for axis in fluid.centres())
        shells = int(_SHELLS_PER_CELL * math.hypot(*fluid.domain.cells) / 2) + 3

        def spread(first: int) -> Floats:
            moments, part = np.zeros((shells, self._degree.size)), slice(first, None, _PIECES)
            _spread(fluid.density[part], (x[part].copy(), y, z), self._recurrence, moments)
            return moments

        moments = ranks.total(np.sum(parallel_map(spread, range(_PIECES)), axis=0))
        on_shells = -GRAVITATION * fluid.width**2 * _integrate(moments, self._degree)

        x, y, z = (np.append(axis - 0.5, axis[-1] + 0.5) for axis in (x, y, z))
        corners = np.empty((x.size, y.size, z.size))

        def evaluate(first: int) -> None:
            part = slice(first, None, _PIECES)
            _evaluate(on_shells, (x[part].copy(), y, z), self._recurrence, corners[part])

        parallel_map(evaluate, range(_PIECES))
        self.potential, acceleration = np.empty(fluid.domain.shape), np.empty_like(fluid.velocity)
        _to_cells(corners, fluid.width, self.potential, acceleration)
        return acceleration


@lru_cache
def _recurrence(highest: int) -> Floats:
    """[m, l, 2]: of Schmidt's Legendre functions over sinᵐ θ, Qₗ = a cos θ Qₗ₋₁ - b Qₗ₋₂.

    For l = m, a is Q itself.
    """
    table, first = np.zeros((highest + 1, highest + 1, 2)), 1.0
    for m in range(highest + 1):
        table[m, m, 0] = first = first * math.sqrt(1 - 0.5 / m) if m > 1 else 1.0
        for n in range(m + 1, highest + 1):
            table[m, n] = np.array([2 * n - 1, math.sqrt((n - 1) ** 2 - m**2)])
            table[m, n] /= math.sqrt(n**2 - m**2)
    return table


@inline
def _harmonics(
    axes: Axes, index: tuple[int, int, int], recurrence: Floats, out: Floats
) -> tuple[int, float]:
    """Fill `out`, and return the shell below the point with the share of the way to the next."""
    x, y, z = axes[0][index[0]], axes[1][index[1]], axes[2][index[2]]
    radius = math.sqrt(x * x + y * y + z * z)
    scale = 1 / max(radius, 1e-9)
    x, y, z = x * scale, y * scale, z * scale
    cosine, sine, term = 1.0, 0.0, np.uintp(0)
    for m in range(len(recurrence)):
        earlier, value = 0.0, recurrence[m, m, 0]
        for n in range(m, len(recurrence)):
            if n > m:
                earlier, value = (
                    value,
                    recurrence[m, n, 0] * z * value - recurrence[m, n, 1] * earlier,
                )
            out[term], out[term + np.uintp(1)] = value * cosine, value * sine
            term += np.uintp(2)
        cosine, sine = cosine * x - sine * y, cosine * y + sine * x
    place = radius * _SHELLS_PER_CELL
    return int(place), place - int(place)


@kernel
def _spread(density: Floats, axes: Axes, recurrence: Floats, moments: Floats) -> None:
    harmonics = np.empty(moments.shape[1])
    for i, j, k in np.ndindex(density.shape):
        shell, share = _harmonics(axes, (i, j, k), recurrence, harmonics)
        outer = share * density[i, j, k]
        inner = density[i, j, k] - outer
        for term in range(harmonics.size):
            moments[shell, term] += inner * harmonics[term]
        for term in range(harmonics.size):
            moments[shell + 1, term] += outer * harmonics[term]


@kernel
def _integrate(moments: Floats, degree: Floats) -> Floats:
    """Σ moment r<ˡ / r>ˡ⁺¹ over the shells, on each shell."""
    shells = len(moments)
    potential = np.zeros_like(moments)
    for term in range(degree.size):
        inside = moments[0, term] if degree[term] == 0 else 0.0
        outside = 0.0
        for shell in range(1, shells):
            inside = inside * ((shell - 1) / shell) ** degree[term] + moments[shell, term]
            potential[shell, term] = inside / shell
        for shell in range(shells - 2, -1, -1):
            outside += moments[shell + 1, term] / (shell + 1)
            outside *= (shell / (shell + 1)) ** degree[term]
            potential[shell, term] += outside
        if degree[term] == 0:  # an odd grid's central cell is as near as its faces
            potential[0, term] += moments[0, term] / (_SHELLS_PER_CELL / 2)
    return _SHELLS_PER_CELL * potential


@kernel
def _evaluate(on_shells: Floats, axes: Axes, recurrence: Floats, potential: Floats) -> None:
    harmonics = np.empty(on_shells.shape[1])
    for i, j, k in np.ndindex(potential.shape):
        shell, share = _harmonics(axes, (i, j, k), recurrence, harmonics)
        inner = outer = 0.0
        for term in range(harmonics.size):
            inner += on_shells[shell, term] * harmonics[term]
            outer += on_shells[shell + 1, term] * harmonics[term]
        potential[i, j, k] = inner + share * (outer - inner)


@kernel
def _to_cells(corners: Floats, width: float, potential: Floats, acceleration: Floats) -> None:
    for i, j, k in np.ndindex(potential.shape):
        mean = along_x = along_y = along_z = 0.0
        for corner in range(8):
            a, b, c = corner // 4, corner // 2 % 2, corner % 2
            value = corners[i + a, j + b, k + c]
            mean += value
            along_x += value * (1 - 2 * a)
            along_y += value * (1 - 2 * b)
            along_z += value * (1 - 2 * c)
        potential[i, j, k] = mean / 8
        acceleration[0, i, j, k] = along_x / (4 * width)
        acceleration[1, i, j, k] = along_y / (4 * width)
        acceleration[2, i, j, k] = along_z / (4 * width)
