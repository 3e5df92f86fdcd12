"""A grid of cells, cut into one block per rank, and the ghost cells around a block."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.base.errors import InputError

# Beyond an open face the last cell repeats, and beyond a wall lies the mirror image.
Boundary = Literal["open", "wall", "periodic"]
Boundaries = tuple[Boundary, Boundary]  # of an axis, low and high
OPEN: Boundaries = ("open", "open")


class Domain:
    """This rank's block. The last three axes of all arrays are the block's x, y and z."""

    def __init__(
        self, cells: Sequence[int], thinnest: int, boundaries: Sequence[Boundaries] = (OPEN,) * 3
    ) -> None:
        """No axis of `cells` is cut into pieces of fewer than `thinnest` cells."""
        self.cells, self.boundaries = tuple(cells), tuple(boundaries)
        self.cuts = best_cuts(self.cells, thinnest, ranks.rank_count())
        self.place = tuple(int(k) for k in np.unravel_index(ranks.rank(), self.cuts))
        self.block: tuple[slice, ...] = self._block_of(ranks.rank())[1:]
        self.shape = tuple(part.stop - part.start for part in self.block)

    def neighbour(self, axis: int, side: int) -> int | None:
        """The rank beyond the low (0) or high (1) face, or None at the end of the grid."""
        place = list(self.place)
        place[axis] += 2 * side - 1
        if self.boundaries[axis][side] != "periodic" and not 0 <= place[axis] < self.cuts[axis]:
            return None
        return int(np.ravel_multi_index(place, self.cuts, mode="wrap"))

    def ghosts(self, values: Floats, axis: int, width: int) -> tuple[Floats, Floats]:
        """The `width` layers of cells below and above the block."""
        count, along = self.shape[axis], axis - 3
        layers: list[Floats | None] = [None, None]
        if self.cuts[axis] > 1:
            below, above = self.neighbour(axis, 0), self.neighbour(axis, 1)
            layers[0] = ranks.shift(values.take(range(count - width, count), along), above, below)
            layers[1] = ranks.shift(values.take(range(width), along), below, above)

        def beyond(side: int) -> Floats:
            if (received := layers[side]) is not None:
                return received
            index = np.arange(width) + (count if side else -width)
            if (boundary := self.boundaries[axis][side]) == "wall":
                index = np.minimum(index % (2 * count), (-1 - index) % (2 * count))
            return values.take(index, along, mode="wrap" if boundary == "periodic" else "clip")

        return beyond(0), beyond(1)

    def padded(self, values: Floats, width: int) -> Floats:
        """With ghost cells on all sides, edges and corners included."""
        for axis in range(3):
            low, high = self.ghosts(values, axis, width)
            values = np.concatenate([low, values, high], axis - 3)
        return values

    def gather(self, values: Floats) -> Floats:
        """The whole grid's values on the first rank, and an empty array on the others."""
        parts = ranks.deal([values, *[np.empty(0)] * (ranks.rank_count() - 1)])
        if ranks.rank():
            return np.empty(0)
        whole = np.empty((*values.shape[:-3], *self.cells))
        for source, part in enumerate(parts):
            whole[self._block_of(source)] = part
        return whole

    def scatter(self, read: Callable[[], Floats]) -> Floats:
        """This block's part of the whole grid's values, which only the first rank will `read`."""
        parts = [np.empty(0)] * ranks.rank_count()
        if ranks.rank() == 0:
            whole = read()
            parts = [whole[self._block_of(target)] for target in range(len(parts))]
        return ranks.deal(parts)[0]

    def whole(self, values: Floats) -> Floats:
        """The whole grid's values on every rank."""
        whole = np.zeros((*values.shape[:-3], *self.cells))
        whole[self._block_of(ranks.rank())] = values
        return ranks.total(whole)

    def plane(self, values: Floats, y: int) -> Floats:
        """The whole grid's values [..., x, z] in one plane, on every rank."""
        plane, (across, rows, along) = np.zeros((*values.shape[:-3], *self.cells[::2])), self.block
        if rows.start <= y < rows.stop:
            plane[..., across, along] = values[..., y - rows.start, :]
        return ranks.total(plane)

    def _block_of(self, rank: int) -> tuple[Any, ...]:
        place = np.unravel_index(rank, self.cuts)
        return ..., *(
            slice(count * int(k) // pieces, count * (int(k) + 1) // pieces)
            for count, k, pieces in zip(self.cells, place, self.cuts, strict=True)
        )


def best_cuts(cells: Sequence[int], thinnest: int, count: int) -> tuple[int, int, int]:
    """The pieces along each axis that give `count` blocks with the least surface between them."""
    divisors = [k for k in range(count, 0, -1) if count % k == 0]
    choices = [(a, b, count // (a * b)) for a in divisors for b in divisors if count % (a * b) == 0]
    fitting = [
        cuts
        for cuts in choices
        if all(
            pieces == 1 or n // pieces >= thinnest for n, pieces in zip(cells, cuts, strict=True)
        )
    ]
    if not fitting:
        raise InputError(
            f"{' × '.join(map(str, cells))} cells cannot be cut into {count} blocks of at least "
            f"{thinnest} cells a side",
            hint="Use fewer ranks, or a number of them with smaller factors.",
        )
    volume = math.prod(cells)
    return min(
        fitting, key=lambda cuts: sum(k * volume // n for k, n in zip(cuts, cells, strict=True))
    )
