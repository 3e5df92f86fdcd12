"""Cubic cells as the moment equations see them: the unknowns, and the links between them.

J lives in the cells and the normal flux on their faces. A column is one unknown: a cell together
with its images under a symmetry. Vacuum may have none.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array, diags_array

from alphard.base.arrays import Bools, Floats, Ints
from alphard.model.mesh import OUTSIDE, Faces, Mesh, Tree
from alphard.transport.cartesian.symmetry import Symmetry

# A symmetric tensor is kept as xx, yy, zz, yz, xz, xy.
COMPONENT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])

_NO_SYMMETRY = Symmetry()


class Folding(NamedTuple):
    """[cell]: a vector's component a, times `sign`[a], is component `place`[a] in its column."""

    column: Ints  # or `OUTSIDE`
    place: Ints
    sign: Floats


class Links(NamedTuple):
    """The faces that carry a flux, from `inner` to `outer`. Those of the surface come first."""

    inner: Ints  # column
    outer: Ints  # or `OUTSIDE`
    area: Floats  # with all images of the face
    inner_path: Floats  # from the cell's centre to the face
    outer_path: Floats
    inner_cell: Ints
    outer_cell: Ints
    axis: Ints
    upwards: Floats  # +1 or -1, along the axis
    centre: Floats  # [link, axis]


@dataclass(frozen=True, eq=False)
class Lattice:
    tree: Tree
    faces: Faces
    folding: Folding
    symmetry: Symmetry = _NO_SYMMETRY
    mirrors: tuple[int, ...] = ()  # sides, 2 axis + upwards, that reflect; the others are open

    @classmethod
    def of(
        cls,
        mesh: Mesh,
        scale: float = 1.0,
        filled: Bools | None = None,
        symmetry: Symmetry = _NO_SYMMETRY,
    ) -> Self:
        """The `filled` cells of a mesh whose lengths are multiplied by `scale`."""
        folded, place, sign = symmetry.fold(mesh.centre)
        image = mesh.locate(folded)
        is_kept = image == np.arange(mesh.cells)
        if filled is not None:
            is_kept &= np.bincount(image, filled, mesh.cells) > 0
        column = np.where(is_kept, np.cumsum(is_kept) - 1, OUTSIDE)[image]
        tree = mesh.tree._replace(
            half_width=mesh.half_width * scale, centre=mesh.centre * scale, size=mesh.size * scale
        )
        faces = mesh.faces
        faces = faces._replace(area=faces.area * scale**2, centre=faces.centre * scale)
        return cls(tree, faces, Folding(column, place, sign), symmetry)

    @classmethod
    def box(cls, shape: Sequence[int], size: float, mirrors: Sequence[int] = ()) -> Self:
        """Equal cells from the origin on, in an order that reshapes to [x, y, z]."""
        cell = np.arange(np.prod(shape))
        index = np.column_stack(np.unravel_index(cell, shape))
        framed = np.pad(cell.reshape(shape), 1, constant_values=OUTSIDE)
        steps = np.repeat(np.eye(3, dtype=np.int64), 2, axis=0) * np.tile([-1, 1], 3)[:, np.newaxis]
        beyond = np.column_stack([framed[tuple((index + 1 + step).T)] for step in steps])
        centre = (index + 0.5) * size
        owner, side = np.nonzero((beyond == OUTSIDE) | (np.arange(6) % 2 == 1))
        lower, upper = np.where(
            side % 2, [owner, beyond[owner, side]], [beyond[owner, side], owner]
        )
        faces = Faces(
            lower,
            upper,
            side // 2,
            np.full(owner.size, size**2),
            centre[owner] + steps[side] * size / 2,
        )
        node, sizes = (-1 - cell).astype(np.int32), np.full(cell.size, float(size))
        tree = Tree(0, 0.0, node, beyond.astype(np.int32), centre, sizes)
        folding = Folding(cell, *_NO_SYMMETRY.fold(centre)[1:])
        return cls(tree, faces, folding, mirrors=tuple(mirrors))

    @property
    def size(self) -> int:
        return self.cell.size

    @cached_property
    def cell(self) -> Ints:
        """[column] the cell that stands for it, whose axes are the column's."""
        column, place, sign = self.folding
        is_own = (place == np.arange(3)).all(axis=1) & (sign > 0).all(axis=1)
        return np.flatnonzero(is_own & (column != OUTSIDE))

    @cached_property
    def spread(self) -> csr_array:
        """[cell, column], which gives each cell the value of its column."""
        column = self.folding.column
        cell = np.flatnonzero(column != OUTSIDE)
        return csr_array((np.ones(cell.size), (cell, column[cell])), (column.size, self.size))

    @cached_property
    def volume(self) -> Floats:
        """[column] of all its cells."""
        volume: Floats = self.tree.size**3 @ self.spread
        return volume

    @cached_property
    def links(self) -> Links:
        faces, column = self.faces, np.append(self.folding.column, OUTSIDE)
        is_turned = column[faces.lower] == OUTSIDE
        inner = np.where(is_turned, faces.upper, faces.lower)
        outer = np.where(is_turned, faces.lower, faces.upper)
        is_mirror = (outer == OUTSIDE) & np.isin(2 * faces.axis + ~is_turned, self.mirrors)
        face = np.flatnonzero((column[inner] != column[outer]) & ~is_mirror)
        area = faces.area[face]
        if any(self.symmetry):
            folded = np.rint(self.symmetry.fold(faces.centre[face])[0] * 2 / self.tree.size.min())
            _, first, images = np.unique(folded + 0.0, True, return_counts=True, axis=0)
            face, area = face[first], area[first] * images
        order = np.lexsort((column[inner[face]], column[outer[face]] != OUTSIDE))
        face, area = face[order], area[order]
        inner, outer = inner[face], np.where(column[outer[face]] == OUTSIDE, OUTSIDE, outer[face])
        half = np.append(self.tree.size / 2, 0.0)
        return Links(
            *(column[inner], column[outer], area, half[inner], half[outer], inner, outer),
            *(faces.axis[face], np.where(is_turned[face], -1.0, 1.0), faces.centre[face]),
        )

    @cached_property
    def surface(self) -> slice:
        """The links that lead outside."""
        return slice(int(np.count_nonzero(self.links.outer == OUTSIDE)))

    @cached_property
    def ends(self) -> tuple[csr_array, csr_array]:
        """[link, column], which pick each link's inner and outer column."""
        return _picking(self.links.inner, self.size), _picking(self.links.outer, self.size)

    @cached_property
    def outflow(self) -> csr_array:
        """[column, link], which sums the flux that leaves a column."""
        return csr_array((self.ends[0] - self.ends[1]).T @ diags_array(self.links.area))

    @cached_property
    def normal(self) -> tuple[Ints, Ints]:
        """[link] the axes of the inner and the outer column along which it leads."""
        links, place = self.links, self.folding.place
        return place[links.inner_cell, links.axis], place[links.outer_cell, links.axis]

    @cached_property
    def shear(self) -> csr_array:
        """[link, column × component]: what drives a flux beside the difference of normal pressure.

        That is -∂K_ab/∂x_b along the face, times the path between the centres. Where cells differ
        in size, the normal pressure is also carried along the face to its centre.
        """
        links, cells = self.links, self.tree.size.size
        path = links.upwards * (links.inner_path + links.outer_path)
        inner, outer = _picking(links.inner_cell, cells), _picking(links.outer_cell, cells)
        inner_share = np.where(links.outer == OUTSIDE, 1.0, 0.5)
        on_face = diags_array(path * inner_share) @ (inner + outer)
        total = csr_array((path.size, 6 * self.size))
        for b in range(3):
            offsets = (
                links.centre[:, b] - self.tree.centre[cell, b]
                for cell in (links.inner_cell, links.outer_cell)
            )
            near, far = (
                diags_array(np.where(np.abs(each) > links.inner_path / 4, each, 0.0))
                for each in offsets
            )
            odd, even = on_face @ self.gradient[b, -1], near @ inner - far @ outer
            even = even @ self.gradient[b, 1]
            for a in {0, 1, 2} - {b}:
                along = diags_array((links.axis == a) * 1.0)
                total += along @ even @ self._component(a, a) - along @ odd @ self._component(a, b)
        total.eliminate_zeros()
        return csr_array(total)

    @cached_property
    def gradient(self) -> dict[tuple[int, int], csr_array]:
        """[cell, cell] central differences, by axis and by the sign that a mirror gives.

        They are one-sided at the surface.
        """
        plain = {
            (axis, sign): self._difference(axis, sign) for axis in range(3) for sign in (-1, 1)
        }
        if np.ptp(self.tree.size) == 0:
            return plain
        # A coarser neighbour lies off the axis, so its difference mixes the gradient's components.
        mixing = np.stack([plain[axis, 1] @ self.tree.centre for axis in range(3)], axis=1)
        mixing[:, np.arange(3), np.arange(3)] = 1.0
        parting = np.linalg.inv(mixing)
        return {
            (axis, sign): sum(diags_array(parting[:, axis, b]) @ plain[b, sign] for b in range(3))
            for axis, sign in plain
        }

    def _difference(self, axis: int, parity: int) -> csr_array:
        faces, size, column = self.faces, self.tree.size, np.append(self.folding.column, OUTSIDE)
        rows, columns, values = [], [], []
        span = np.zeros(size.size)
        pairs = (faces.upper, faces.lower), (faces.lower, faces.upper)
        for upwards, (own, other) in enumerate(pairs):
            face = np.flatnonzero((faces.axis == axis) & (column[own] != OUTSIDE))
            own, other = own[face], other[face]
            share, is_mirror = faces.area[face] / size[own] ** 2, 2 * axis + upwards in self.mirrors
            is_last = column[other] == OUTSIDE
            other = np.where(is_last, own, other)
            distance = (size[own] + size[other]) / 2 * (~is_last | is_mirror)
            span += np.bincount(own, share * distance, size.size)
            rows.append(own)
            columns.append(other)
            values.append((2 * upwards - 1) * share * np.where(is_last & is_mirror, parity, 1.0))
        row = np.concatenate(rows)
        value = np.concatenate(values) / np.where(span > 0, span, np.inf)[row]
        return csr_array((value, (row, np.concatenate(columns))), (size.size, size.size))

    def _component(self, a: int, b: int) -> csr_array:
        """[cell, column × component], which gives each cell's component ab of a tensor."""
        column, place, sign = self.folding
        entry = 6 * column + COMPONENT[place[:, a], place[:, b]]
        picking = _picking(np.where(column == OUTSIDE, OUTSIDE, entry), 6 * self.size)
        return csr_array(diags_array(sign[:, a] * sign[:, b]) @ picking)


def _picking(index: Ints, size: int) -> csr_array:
    """The matrix that takes these entries of a vector, and zero for `OUTSIDE`."""
    row = np.flatnonzero(index != OUTSIDE)
    return csr_array((np.ones(row.size), (row, index[row])), (index.size, size))
