"""Mirror planes and exchangeable axes: cells that they map onto each other are solved once."""

from collections.abc import Iterable
from itertools import permutations, product
from typing import NamedTuple, Self

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.model.mesh import Mesh

_PAIRS = (0, 1), (1, 2), (0, 2)
_ALIKE = 1e-6  # relative, between a cell and its image
_TRACE = 1e-12  # of a field's largest value, below which cells count as alike


class Symmetry(NamedTuple):
    mirrored: tuple[int, ...] = ()  # axes that may change their sign
    exchanged: tuple[int, ...] = ()  # axes that may take each other's place: none, two or three

    @classmethod
    def of(cls, mesh: Mesh, fields: Iterable[Floats]) -> Self:
        """What leaves the mesh and all `fields` [cell] as they are."""
        values = [mesh.size, *fields]

        def holds(images: Floats) -> bool:
            image = mesh.locate(images)
            return all(
                np.allclose(each[image], each, rtol=_ALIKE, atol=_TRACE * np.abs(each).max())
                for each in values
            )

        def swapped(a: int, b: int) -> Floats:
            order = np.arange(3)
            order[[a, b]] = b, a
            return mesh.centre[:, order]

        mirrored = [axis for axis in range(3) if holds(mesh.centre * (1 - 2 * np.eye(3)[axis]))]
        exchanged = {axis for pair in _PAIRS if holds(swapped(*pair)) for axis in pair}
        return cls(tuple(mirrored), tuple(sorted(exchanged)))

    def operations(self) -> Floats:
        """All of them, as matrices [operation, axis, axis]."""
        signs = product(*([1, -1] if axis in self.mirrored else [1] for axis in range(3)))
        matrices = []
        for sign, exchanged in product(signs, permutations(self.exchanged)):
            order = np.arange(3)
            order[list(self.exchanged)] = exchanged
            matrices.append(np.eye(3)[order] * sign)
        return np.array(matrices)

    def fold(self, points: Floats) -> tuple[Floats, Ints, Floats]:
        """The one image of each point [point, axis] that stands for all, and the way to it.

        Coordinate a, times `sign`[a], becomes coordinate `place`[a].
        """
        sign = np.where((points < 0) & np.isin(np.arange(3), self.mirrored), -1.0, 1.0)
        place = np.tile(np.arange(3), (len(points), 1))
        axes = np.array(self.exchanged, dtype=np.int64)
        rank = np.argsort(np.argsort((sign * points)[:, axes], kind="stable"), kind="stable")
        place[:, axes] = axes[rank]
        folded = np.empty_like(points)
        np.put_along_axis(folded, place, sign * points, axis=1)
        return folded, place, sign
