"""Global redistribution (the paper's item f) without its dense matrix.

The amplitudes x of the cells' emission E must satisfy x E = R x + heating, where R x, what the
cells absorb, costs one march through all bins. A Krylov method needs only a few marches if a grey
problem preconditions it: the light of a correction is taken to have the spectrum that each cell
has now, which leaves one diffusion equation for its amount. Multigrid solves that.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array

from alphard.base.arrays import Floats
from alphard.base.radiation import DARK
from alphard.transport.cartesian.lattice import Lattice
from alphard.transport.cartesian.linear import Operator, minimal_residual, multigrid
from alphard.transport.cartesian.march import BinEquations, Budget

_REDUCTION = 0.05  # of the amplitudes' error in one iteration, whose matter is not final either
_ENOUGH = 3e-5  # their root mean square error
_MOST_MARCHES = 8
_GREY_TOLERANCE, _MOST_CYCLES = 1e-5, 60


def balancing_amplitudes(
    lattice: Lattice, equations: BinEquations, budget: Budget, heating: Floats, inertia: Floats
) -> Floats:
    """With `heating` and the gas's `inertia` in the units of the `budget`."""
    emitted = budget.emitted + DARK
    # Each cell's own error counts, and the more so the more it emits.
    power = emitted * lattice.volume
    weight = np.minimum(power / power.sum(), 1 / power.size) + 0.1 / power.size
    weight /= weight.sum()
    change, _ = minimal_residual(
        lambda change: (emitted + inertia) * change - equations.absorbed(change),
        budget.absorbed + heating - emitted,
        _preconditioner(lattice, budget, inertia),
        _REDUCTION,
        _MOST_MARCHES,
        lambda one, other: weight @ (one * other),
        _ENOUGH,
    )
    return 1 + change


def _preconditioner(lattice: Lattice, budget: Budget, inertia: Floats) -> Operator:
    """From a surplus of energy in each cell to the change of the amplitudes that it calls for."""
    volume, (inner, outer), emitted = lattice.volume, lattice.ends, budget.emitted + DARK
    absorbed, released = np.maximum(budget.absorbed, 0.0), emitted / (emitted + inertia)
    forward, backward, lost = np.abs(budget.forward), np.abs(budget.backward), np.abs(budget.lost)
    grey = lattice.outflow @ (diags_array(forward) @ inner - diags_array(backward) @ outer)
    grey = grey + diags_array(volume * (lost + absorbed * (1 - released)) + DARK)
    diagonal = grey.diagonal()
    scaled = csr_array(grey / diagonal.max())
    cycle = multigrid(scaled)
    # Light that is trapped in a cell's own lines and continua is no part of the grey field.
    leaving = np.maximum(emitted - budget.retained, 1e-7 * emitted) + inertia
    through_grey = absorbed * released**2 * volume / (emitted * diagonal)
    local = np.maximum(1 / leaving - through_grey, released / emitted)

    def precondition(surplus: Floats) -> Floats:
        source = surplus * released * volume / diagonal.max()
        light, _ = minimal_residual(
            lambda amount: scaled @ amount, source, cycle, _GREY_TOLERANCE, _MOST_CYCLES
        )
        return local * surplus + light * absorbed * released / emitted

    return precondition
