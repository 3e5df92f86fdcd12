"""Large linear systems: a Krylov method, and multigrid as its preconditioner."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from alphard.base.arrays import Floats

Operator = Callable[[Floats], Floats]

_DIRECT = 3000  # unknowns, up to which elimination is the faster
_DOMINANT = 0.9  # off-diagonal over diagonal, below which the diagonal alone will do
_RESTART = 30


def multigrid(matrix: csr_array) -> Operator:
    """An approximate inverse of a diffusion `matrix`, whose cost is linear in its size."""
    if matrix.shape[0] <= _DIRECT:
        solve: Operator = splu(csc_array(matrix)).solve
        return solve
    diagonal = matrix.diagonal()
    if np.all(abs(matrix).sum(axis=0) < (1 + _DOMINANT) * diagonal):
        return lambda right: right / diagonal
    import pyamg  # only large grids need it, and it is slow to import

    indices = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    compact = csr_array((matrix.data / diagonal.max(), *indices), matrix.shape)
    cycle = pyamg.ruge_stuben_solver(compact, max_coarse=300, coarse_solver="splu")
    precondition = cycle.aspreconditioner()
    return lambda right: precondition @ (right / diagonal.max())


def minimal_residual(
    apply: Operator,
    right: Floats,
    precondition: Operator,
    tolerance: float,
    most: int,
    dot: Callable[[Floats, Floats], Any] = np.dot,
    floor: float = 0.0,
) -> tuple[Floats, bool]:
    """x with `apply`(x) = `right`, and whether it was found within `most` applications.

    The preconditioned residual, which estimates the error of x, is made least (GCR: Eisenstat,
    Elman & Schultz 1983). It must fall by `tolerance`, or below `floor`. Unlike SciPy's GMRES,
    this spends no application on checks, and takes any scalar product.
    """
    residual = precondition(right)
    solution, size = np.zeros_like(residual), math.sqrt(dot(residual, residual))
    enough = max(tolerance * size, floor)
    searched: list[tuple[Floats, Floats]] = []
    for _ in range(most):
        if not size > enough:
            break
        direction, image = residual, precondition(apply(residual))
        for earlier, earlier_image in searched:
            overlap = dot(earlier_image, image)
            direction, image = direction - overlap * earlier, image - overlap * earlier_image
        if not (length := math.sqrt(dot(image, image))) > 0:
            break
        direction, image = direction / length, image / length
        searched = [*searched[1 - _RESTART :], (direction, image)]
        step = dot(image, residual)
        solution, residual = solution + step * direction, residual - step * image
        size = math.sqrt(dot(residual, residual))
    return solution, size <= enough
