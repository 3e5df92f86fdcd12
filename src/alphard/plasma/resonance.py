"""The lines from ground levels as equivalent two-level atoms (the paper's item e)."""

import numpy as np

from alphard.base.arrays import Bools, Floats
from alphard.base.constants import C_LIGHT
from alphard.base.kernels import kernel
from alphard.base.simd import add_to, load, store, zero_lanes
from alphard.base.threads import shared_map
from alphard.plasma.blocks import Block, join
from alphard.plasma.elimination import TINY
from alphard.plasma.gas import Gas
from alphard.plasma.lines import LineSelection, sobolev
from alphard.plasma.state import Cells, PlasmaState
from alphard.plasma.tables import LevelTable, LineTable

_QUENCHING = 20.6 * 0.2  # C/A is this × λ³ n_e / √T (van Regemorter 1962, with a Gaunt factor 0.2)


def resonance_scattering(gas: Gas, cells: Cells, state: PlasmaState) -> Floats:
    """The share of a bin's light that such lines absorb and return as it was, [frequency, cell]."""
    tables = gas.tables
    is_ground = np.isin(tables.levels.superlevel, tables.ions.superlevel_start)
    quenching = _QUENCHING * gas.charge_moment(cells, state, 1) / np.sqrt(state.temperature)

    def of_block(block: Block) -> Floats:
        population = block.take(state.population)
        occupation = block.occupation(
            block.chains(cells), block.take(state.temperature), population
        )
        out = zero_lanes(gas.grid.size)
        _scattered(
            tables.lines,
            tables.levels,
            block.lines,
            is_ground,
            cells.expansion_time,
            block.resonant(cells, occupation),
            np.outer((C_LIGHT / gas.grid.frequency) ** 3, block.take(quenching)),
            zero_lanes(len(population)),
            out,
        )
        return out

    return join(shared_map(of_block, gas.blocks), cells.density.size)


@kernel
def _scattered(
    lines: LineTable,
    levels: LevelTable,
    selection: LineSelection,
    is_ground: Bools,
    time: float,
    per_weight: Floats,
    quenching: Floats,
    departures: Floats,
    out: Floats,
) -> None:
    """A line returns the share of its upper super-level's `departures` that it takes itself."""
    lower, upper, strength, spontaneous, _, ceiling = lines
    chosen, bin_start, superlevel = selection.line, selection.bin_start, levels.superlevel
    for counting in (True, False):
        for k in range(bin_start.size - 1):
            for line in chosen[bin_start[k] : bin_start[k + 1]]:
                scale, excited = strength[line] * time, load(per_weight, upper[line])
                absorbing = load(per_weight, lower[line])
                _, stopped, coupling = sobolev(scale, absorbing, excited, ceiling[line])
                decays, s = spontaneous[line] * excited, superlevel[upper[line]]
                if counting:
                    add_to(departures, s, decays * (coupling + scale * load(quenching, k)))
                elif is_ground[lower[line]]:
                    returned = stopped * decays * coupling / (load(departures, s) + TINY)
                    store(out, k, load(out, k) * (1.0 - stopped) + returned)
