"""Cells in blocks of eight, each block with its own choice of ions.

A block is the unit of vector arithmetic and of threading. Neighbouring cells hold much the same
ions, so a block can skip most of the line list.
"""

from dataclasses import dataclass

import numpy as np

from alphard.base.arrays import Bools, Floats, Ints
from alphard.base.constants import ANGSTROM, SIGMA_CLASSICAL
from alphard.base.simd import WIDTH, zero_lanes
from alphard.plasma.levels import ABSENT, Chains, Occupation, normalize, occupy
from alphard.plasma.lines import LineSelection
from alphard.plasma.state import Cells
from alphard.plasma.tables import Tables

# An ion is solved if, in any cell of the block, it holds more than this share of its element...
_MAJOR_SHARE = 1e-4
# ...or a line of f = 1 at 3000 Å from all of it would be thicker than this,
_THIN_LINE = 0.03
# unless it holds less than this share of all nuclei.
_TRACE_SHARE = 1e-10
_RESONANCE_LINE = SIGMA_CLASSICAL * 3000 * ANGSTROM


@dataclass(frozen=True)
class Block:
    tables: Tables
    cells: Ints  # [lane]; a last, short block repeats its last cell
    element: Ints  # [chain] row of `tables.elements`
    first: Ints  # [chain] ion
    last: Ints
    lines: LineSelection
    matrix_start: Ints  # [ion + 1]

    def take(self, values: Floats) -> Floats:
        """This block's cells of an array [..., cell]."""
        taken = zero_lanes(*values.shape[:-1])
        return np.take(values, self.cells, axis=-1, out=taken, mode="clip")

    def chains(self, cells: Cells) -> Chains:
        nuclei = nuclei_table(self.tables, cells)[self.element]
        return Chains(self.first, self.last, self.take(nuclei))

    def occupation(self, chains: Chains, temperature: Floats, population: Floats) -> Occupation:
        tables, superlevels = self.tables, population.shape[0]
        out = Occupation(
            zero_lanes(tables.levels.weight.size), *(zero_lanes(superlevels) for _ in range(3))
        )
        occupy(tables.ions, tables.levels, chains, temperature, population, out)
        return out

    def resonant(self, cells: Cells, occupation: Occupation) -> Floats:
        """n/g of the levels as lines see it: a steeper velocity gradient spreads their atoms."""
        if cells.stretching is None:
            return occupation.level
        spread = zero_lanes(len(occupation.level))
        return np.divide(occupation.level, self.take(cells.stretching), out=spread)

    def empty_population(self) -> Floats:
        return np.full((self.tables.levels.superlevel_energy.size, WIDTH), ABSENT)

    def normalize(self, chains: Chains, population: Floats) -> Floats:
        """Normalize `population` in place and return the density of the electrons that it frees."""
        electrons = np.empty(WIDTH)
        normalize(self.tables.ions, chains, population, electrons)
        return electrons


def nuclei_table(tables: Tables, cells: Cells) -> Floats:
    """Number densities as [element, cell], never quite zero, even if decay has yet to make it."""
    nuclei = np.array([cells.nuclei.get(z, 0 * cells.density) for z in tables.elements])
    return np.maximum(nuclei, 1e-20 * nuclei.sum(axis=0))


def join(parts: list[Floats], cells: int) -> Floats:
    """The blocks' arrays [..., lane] as one array [..., cell]."""
    parts = [*parts[:-1], parts[-1][..., : cells - WIDTH * (len(parts) - 1)]]
    return np.concatenate(parts, axis=-1)


def needed_ions(tables: Tables, cells: Cells, population: Floats) -> Bools:
    """Which ions matter in each cell now or may soon, as [ion, cell].

    A stage that was not solved is estimated from the next two, as a geometric series. That is an
    upper bound: ionization energies rise with charge, so the true series falls ever faster.
    """
    share = tables.ion_fractions(population)
    nuclei = nuclei_table(tables, cells)
    for start, end in zip(tables.element_start[:-1], tables.element_start[1:], strict=True):
        solved = share[start:end].copy()
        for towards in (slice(None), slice(None, None, -1)):
            own, estimate = solved[towards], share[start:end][towards]
            guess = np.minimum(own[1:-1] ** 2 / own[2:], own[1:-1])
            estimate[:-2] = np.where(own[:-2] < 1e6 * ABSENT, guess, 0.0) + estimate[:-2]
    density = share * nuclei[tables.ion_element]
    thick = density * cells.sobolev_time * _RESONANCE_LINE > _THIN_LINE
    return ((share > _MAJOR_SHARE) | thick) & (density > _TRACE_SHARE * nuclei.sum(axis=0))


def form_blocks(tables: Tables, needed: Bools, bins: int) -> list[Block]:
    """Blocks that solve each run of `needed` [ion, cell] stages, closed by the next one up."""
    count = needed.shape[1]
    blocks = []
    for start in range(0, count, WIDTH):
        cells = np.minimum(np.arange(start, start + WIDTH), count - 1)
        wanted = np.count_nonzero(needed[:, cells], axis=1) > 0
        solved = np.zeros_like(wanted)
        chains = []
        for element, begin in enumerate(tables.element_start[:-1]):
            end = tables.element_start[element + 1]
            stages = begin + np.flatnonzero(wanted[begin:end])
            if stages.size:
                last = min(stages[-1] + 1, end - 1)
                first = min(stages[0], last - 1)
                solved[first:last] = True
                chains.append((element, first, last))
        element_rows, firsts, lasts = np.array(chains).T.copy()
        sizes = np.diff(tables.ions.superlevel_start)
        matrix_start = np.append(0, np.cumsum(sizes**2 * solved))
        lines = _select_lines(tables, solved, matrix_start, bins)
        blocks.append(Block(tables, cells, element_rows, firsts, lasts, lines, matrix_start))
    return blocks


def _select_lines(tables: Tables, solved: Bools, matrix_start: Ints, bins: int) -> LineSelection:
    ions = tables.ions
    chosen = np.flatnonzero(solved[tables.line_ion]).astype(np.int32)
    ion = np.repeat(np.arange(solved.size), np.diff(ions.level_start))
    column = tables.levels.superlevel - ions.superlevel_start[ion]
    row = matrix_start[ion] + column * np.diff(ions.superlevel_start)[ion]
    bin_start = np.searchsorted(tables.line_bin[chosen], np.arange(bins + 1))
    return LineSelection(chosen, bin_start, row.astype(np.int32), column.astype(np.int32))
