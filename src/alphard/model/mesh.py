"""A cube of cubic cells, any of which may be halved: a balanced octree with n³ roots."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from alphard.base.arrays import Bools, Floats, Ints
from alphard.base.errors import InputError
from alphard.base.kernels import inline

OUTSIDE = -1  # stands for a cell beyond the mesh
DEEPEST_LEVEL = 12

_SLIVER = 1e-9  # of a root's size: cells that overlap by less merely touch
_OCTANTS = np.array(list(itertools.product((0, 1), repeat=3)))  # child 4 x + 2 y + z
_AROUND = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)])


class Faces(NamedTuple):
    """Where cells touch, each [face]. A coarse cell has four faces towards finer neighbours."""

    lower: Ints  # the cell on the side of smaller coordinates, or `OUTSIDE`
    upper: Ints
    axis: Ints
    area: Floats
    centre: Floats  # [face, axis]


class Tree(NamedTuple):
    """A mesh as kernels see it: see `cell_at`, `distance_to_face` and `cell_beyond`."""

    roots: int
    half_width: float
    node: Ints  # the first of a node's eight children or, for a leaf, -1 - its cell
    beyond: Ints  # [cell, 2 axis + upwards] the node across a face, not finer than the cell
    centre: Floats  # [cell, axis]
    size: Floats  # [cell]


@dataclass(frozen=True, eq=False)
class Mesh:
    """The leaves of the tree, in a flat list. It spans ±`half_width` along each axis.

    Cells that touch, if only at a corner, differ by at most one level. Lengths are in the unit of
    `half_width`, which for ejecta is a velocity.
    """

    roots: int  # cells along an axis, before any is halved
    half_width: float
    level: Ints = field(repr=False)  # [cell] how often its root was halved
    index: Ints = field(repr=False)  # [cell, axis] among the roots · 2^level cells of its level

    @classmethod
    def uniform(cls, roots: int, half_width: float) -> Mesh:
        """Equal cells, in an order that reshapes to [x, y, z]."""
        if roots < 1 or not 0 < half_width < math.inf:
            raise InputError(f"a mesh cannot have {roots} cells across ±{half_width:g}")
        index = np.indices((roots,) * 3).reshape(3, -1).T.copy()
        return cls(roots, float(half_width), np.zeros(roots**3, dtype=np.int64), index)

    @property
    def cells(self) -> int:
        return self.level.size

    @cached_property
    def size(self) -> Floats:
        """The length of each cell's edges."""
        return 2 * self.half_width / self.roots / 2.0**self.level

    @cached_property
    def centre(self) -> Floats:
        """[cell, axis]"""
        middle = self.roots * 2.0 ** (self.level - 1)
        return (self.index + 0.5 - middle[:, np.newaxis]) * self.size[:, np.newaxis]

    @property
    def volume(self) -> Floats:
        return self.size**3

    @cached_property
    def faces(self) -> Faces:
        """Each face once, those on the mesh's boundary included."""
        node, beyond = self.tree.node, self.tree.beyond
        is_outside = beyond == OUTSIDE
        is_leaf = ~is_outside & (node[beyond] < 0)
        other = np.where(is_leaf, -1 - node[beyond], OUTSIDE)
        is_finer = self.level[other] < self.level[:, np.newaxis]
        # A face belongs to the finer of its cells or, between equals, to the lower.
        cell, side = np.nonzero(is_outside | (is_leaf & (is_finer | (np.arange(6) % 2 == 1))))
        axis, upwards = np.divmod(side, 2)
        centre = self.centre[cell]
        centre[np.arange(cell.size), axis] += (upwards - 0.5) * self.size[cell]
        lower = np.where(upwards, cell, other[cell, side])
        upper = np.where(upwards, other[cell, side], cell)
        return Faces(lower, upper, axis, self.size[cell] ** 2, centre)

    @cached_property
    def tree(self) -> Tree:
        beyond = np.empty((self.cells, 6), dtype=np.int32)
        for side in range(6):
            step = np.eye(3, dtype=np.int64)[side // 2] * (1 if side % 2 else -1)
            beyond[:, side] = self._node_at(self.level, self.index + step)
        return Tree(self.roots, self.half_width, self._nodes, beyond, self.centre, self.size)

    def locate(self, points: ArrayLike) -> Ints:
        """The cell that holds each point [..., axis], or `OUTSIDE`."""
        place = np.asarray(points, dtype=np.float64)
        deepest = int(self.level.max())
        across = (place.reshape(-1, 3) / self.half_width + 1) / 2
        index = np.floor(np.clip(across, -1, 2) * (self.roots << deepest)).astype(np.int64)
        node = self._node_at(np.full(len(index), deepest), index)
        cell = np.where(node == OUTSIDE, OUTSIDE, -1 - self._nodes[node])
        return cell.astype(np.int64).reshape(place.shape[:-1])

    def refine(self, chosen: Bools) -> Mesh:
        """With the chosen cells halved, and as many others as the balance of levels needs.

        The eight children take their parent's place in the list.
        """
        halved = np.array(chosen, dtype=np.bool_)
        if halved.shape != (self.cells,):
            raise ValueError(f"{halved.shape} flags were given for {self.cells} cells")
        if (self.level[halved] >= DEEPEST_LEVEL).any():
            raise InputError(f"a cell cannot be halved more than {DEEPEST_LEVEL} times")
        for level in range(int(self.level.max()), 0, -1):
            index = self.index[halved & (self.level == level)]
            for step in _AROUND:
                node = self._node_at(np.full(len(index), level), index + step)
                entry = self._nodes[node[node != OUTSIDE]]
                touching = -1 - entry[entry < 0]
                halved[touching[self.level[touching] < level]] = True
        parent = np.repeat(np.arange(self.cells), np.where(halved, 8, 1))
        is_child = halved[parent]
        index = self.index[parent]
        index[is_child] = 2 * index[is_child] + np.tile(_OCTANTS, (int(halved.sum()), 1))
        return Mesh(self.roots, self.half_width, self.level[parent] + is_child, index)

    def parents_in(self, coarse: Mesh) -> Ints:
        """The cell of a mesh that this one was refined from, for each of its own."""
        return coarse.locate(self.centre)

    def shares(self, source: Mesh) -> csr_array:
        """[cell, cell of `source`]: the share of the latter's volume that lies in the former.

        What lies beyond this mesh goes to the nearest cell on its boundary.
        """
        size = 2 * self.half_width / self.roots
        half = source.size[:, np.newaxis] / 2
        low, high = ((source.centre + s * half + self.half_width) / size for s in (-1, 1))
        first = np.floor(low + _SLIVER).clip(0, self.roots - 1).astype(np.int64)
        count = np.ceil(high - _SLIVER).clip(1, self.roots).astype(np.int64) - first
        pairs = count.prod(axis=1)
        theirs = np.repeat(np.arange(source.cells), pairs)
        number = np.arange(theirs.size) - np.repeat(np.cumsum(pairs) - pairs, pairs)
        stride = np.column_stack([count[:, 1] * count[:, 2], count[:, 2], np.ones_like(pairs)])
        index = first[theirs] + number[:, np.newaxis] // stride[theirs] % count[theirs]
        node = self._root_of(np.zeros_like(theirs), index)

        found = []
        for level in range(int(self.level.max()) + 1):
            bottom = np.where(index == 0, -np.inf, index / 2**level)
            top = np.where(index + 1 == self.roots << level, np.inf, (index + 1) / 2**level)
            common = np.minimum(top, high[theirs]) - np.maximum(bottom, low[theirs])
            meets, entry = (common > _SLIVER).all(axis=1), self._nodes[node]
            ends, goes_on = meets & (entry < 0), meets & (entry >= 0)
            found.append((common[ends].prod(axis=1), -1 - entry[ends], theirs[ends]))
            node = (entry[goes_on, np.newaxis] + np.arange(8)).ravel()
            index = (2 * index[goes_on, np.newaxis] + _OCTANTS).reshape(-1, 3)
            theirs = np.repeat(theirs[goes_on], 8)
        volume, ours, theirs = map(np.concatenate, zip(*found, strict=True))
        share = volume / np.bincount(theirs, volume)[theirs]
        return csr_array((share, (ours, theirs)), shape=(self.cells, source.cells))

    def averages(self, values: Floats, source: Mesh) -> Floats:
        """Densities [..., cell] of any other mesh, carried over with their integrals kept."""
        amounts = (values * source.volume).reshape(-1, source.cells)
        return (amounts @ self.shares(source).T).reshape(*values.shape[:-1], -1) / self.volume

    def check(self) -> None:
        """Refuse cells, as from a file, that do not make a mesh."""
        if not (self.roots >= 1 and 0 < self.half_width < math.inf):
            raise InputError(f"a mesh cannot have {self.roots} cells across ±{self.half_width:g}")
        if not ((self.level >= 0) & (self.level <= DEEPEST_LEVEL)).all():
            raise InputError(f"the cells' levels must lie between 0 and {DEEPEST_LEVEL}")
        is_inside = (self.index >= 0) & (self.index < (self.roots << self.level)[:, np.newaxis])
        if not (is_inside.all() and (8.0**-self.level).sum() == self.roots**3):
            raise InputError(f"the {self.cells} cells do not fill a cube of {self.roots}³")
        if (self._nodes < 0).sum() != self.cells or (self._nodes == 0).any():
            raise InputError("some of the cells overlap")
        for step in _AROUND:
            node = self._node_at(self.level, self.index + step)
            is_leaf = (node != OUTSIDE) & (self._nodes[node] < 0)
            if (self.level[-1 - self._nodes[node[is_leaf]]] < self.level[is_leaf] - 1).any():
                raise InputError("cells that touch differ in size by more than a factor of two")

    @cached_property
    def _nodes(self) -> Ints:
        node = np.zeros(self.roots**3, dtype=np.int32)
        cell = np.arange(self.cells)
        at = self._root_of(self.level, self.index)
        for depth in range(int(self.level.max()) + 1):
            ends = self.level[cell] == depth
            node[at[ends]] = -1 - cell[ends]
            cell, at = cell[~ends], at[~ends]
            parents = np.unique(at)
            node[parents] = node.size + 8 * np.arange(parents.size)
            node = np.append(node, np.zeros(8 * parents.size, dtype=np.int32))
            at = node[at] + _octant(self.index[cell], self.level[cell] - depth - 1)
        return node

    def _root_of(self, level: Ints, index: Ints) -> Ints:
        return (index >> level[:, np.newaxis]) @ np.array([self.roots**2, self.roots, 1])

    def _node_at(self, level: Ints, index: Ints) -> Ints:
        """The node at each place, or the leaf that holds it, or `OUTSIDE`."""
        is_inside = ((index >= 0) & (index < (self.roots << level)[:, np.newaxis])).all(axis=1)
        at = np.where(is_inside, self._root_of(level, index), OUTSIDE)
        for depth in range(int(level.max(initial=0))):
            deeper = np.flatnonzero(is_inside & (level > depth) & (self._nodes[at] >= 0))
            octant = _octant(index[deeper], level[deeper] - depth - 1)
            at[deeper] = self._nodes[at[deeper]] + octant
        return at


def _octant(index: Ints, levels_below: Ints) -> Ints:
    return ((index >> levels_below[:, np.newaxis]) & 1) @ np.array([4, 2, 1])


@inline
def cell_at(tree: Tree, x: float, y: float, z: float) -> int:
    """The cell that holds a point, or `OUTSIDE`."""
    if not (abs(x) <= tree.half_width and abs(y) <= tree.half_width and abs(z) <= tree.half_width):
        return OUTSIDE
    n = tree.roots
    scale = n / (2 * tree.half_width)
    x, y, z = x * scale + n / 2, y * scale + n / 2, z * scale + n / 2
    i, j, k = min(int(x), n - 1), min(int(y), n - 1), min(int(z), n - 1)
    entry = tree.node[(i * n + j) * n + k]
    while entry >= 0:
        x, y, z = 2 * (x - i), 2 * (y - j), 2 * (z - k)
        i, j, k = int(x >= 1), int(y >= 1), int(z >= 1)
        entry = tree.node[entry + 4 * i + 2 * j + k]
    return -1 - entry


@inline
def distance_to_face(
    tree: Tree, cell: int, x: float, y: float, z: float, dx: float, dy: float, dz: float
) -> tuple[float, int]:
    """The multiple of (dx, dy, dz) after which a line leaves its cell, and through which side.

    Sides are numbered 2 axis + upwards.
    """
    half = tree.size[cell] / 2
    along_x = _to_wall(x - tree.centre[cell, 0], dx, half)
    along_y = _to_wall(y - tree.centre[cell, 1], dy, half)
    along_z = _to_wall(z - tree.centre[cell, 2], dz, half)
    if along_x <= along_y and along_x <= along_z:
        return along_x, int(dx > 0)
    if along_y <= along_z:
        return along_y, 2 + int(dy > 0)
    return along_z, 4 + int(dz > 0)


@inline
def _to_wall(offset: float, step: float, half: float) -> float:
    if step == 0:
        return math.inf
    return max((math.copysign(half, step) - offset) / step, 0.0)  # rounding may overshoot a wall


@inline
def cell_beyond(tree: Tree, cell: int, side: int, x: float, y: float, z: float) -> int:
    """The cell that a line enters on leaving `cell` at a point of a side, or `OUTSIDE`."""
    node = tree.beyond[cell, side]
    if node == OUTSIDE:
        return OUTSIDE
    entry = tree.node[node]
    if entry >= 0:
        octant = 4 * (x > tree.centre[cell, 0]) + 2 * (y > tree.centre[cell, 1])
        octant += z > tree.centre[cell, 2]
        entry = tree.node[entry + (octant ^ (4 >> (side // 2)))]  # mirrored in the face
    return -1 - entry
