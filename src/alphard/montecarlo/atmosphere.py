"""Solved ejecta on a mesh, as the light on its way to an observer meets them."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, issparse

from alphard.base.arrays import Floats, Ints
from alphard.base.constants import C_LIGHT, KM
from alphard.base.kernels import kernel
from alphard.base.radiation import FrequencyGrid, Opacity, forest_opacity
from alphard.base.simd import padded
from alphard.base.threads import parallel_map
from alphard.model.mesh import OUTSIDE, Faces, Mesh, Tree
from alphard.montecarlo.geodesics import light_tree

# The quantities of a table. From FACES on come J on the cell's six sides, over its own J, less one.
ABSORPTION, EMISSION, LINE_ABSORPTION, LINE_EMISSION, INTENSITY, FACES = range(6)
QUANTITIES = FACES + 6
VACUUM = -1

BIN_WIDTH = 800 * KM  # a third of 50 Å at 6000 Å

_FAINTEST = 1e-36  # of J, in single precision
_BINS_AT_ONCE = 32


class Space(NamedTuple):
    """What is the same at all frequencies. Lengths are in units of ct."""

    tree: Tree
    radius: float  # beyond it there is no matter
    step: float  # of the frequencies, in ln ν
    row: Ints  # [cell] in the table, or `VACUUM`
    electrons: Floats  # [row] Thomson scattering per length


class Table(NamedTuple):
    """The matter without its electron scattering, in a range of comoving bins.

    What a bin's lines add to its one jump scatters isotropically, and so counts as an absorption
    with the emission that J gives it.
    """

    values: NDArray[np.float32]  # [row, quantity, bin]
    first: int  # the grid's index of bin 0; bins beyond the grid are empty


class Atmosphere:
    """The opacities and the mean intensity of one epoch, each [frequency, column].

    The columns are the mesh's cells, or those of them that `columns` lists. A sparse matrix
    [cell, column] makes each cell a weighted sum of columns instead. All other cells are vacuum.
    The luminosity rises as t to the power `growth`.
    """

    def __init__(
        self,
        mesh: Mesh,
        time: float,
        grid: FrequencyGrid,
        opacity: Opacity,
        mean_intensity: Floats,
        growth: float = 0.0,
        columns: Ints | csr_array | None = None,
    ) -> None:
        self.mesh, self.time, self.grid, self.growth = mesh, time, grid, float(growth)
        self._opacity, self._mean_intensity = opacity, mean_intensity
        weights = _as_weights(columns, mesh.cells)
        if mean_intensity.shape != (grid.size, weights.shape[1]):
            expected = grid.size, weights.shape[1]
            raise ValueError(f"the mean intensity has shape {mean_intensity.shape}, not {expected}")
        self._filled = weights.sum(axis=1) > 0
        self._columns, self._weights = weights, weights[self._filled]

    def coarsened(self, bin_width: float) -> Atmosphere:
        """With neighbouring bins joined, to the nearest that they come to this velocity."""
        own = self.grid
        if (bins := round(bin_width / (own.step * C_LIGHT) + 1e-6)) <= 1:
            return self
        grid = FrequencyGrid(own.highest, bins * own.step, (own.size - 1) // bins + 1)
        opacity, intensity = self._opacity.joined(bins), self._mean_intensity[::bins]
        return Atmosphere(
            self.mesh, self.time, grid, opacity, intensity, self.growth, self._columns
        )

    @cached_property
    def space(self) -> Space:
        """Thomson scattering is taken from the reddest bin, where it has no recoil."""
        tree, radius = light_tree(self.mesh, self._filled)
        row = np.where(self._filled, np.cumsum(self._filled) - 1, VACUUM)
        electrons = self._weights @ np.asarray(self._opacity.scattering[-1:][0], dtype=np.float64)
        return Space(tree, radius, self.grid.step, row, electrons * (C_LIGHT * self.time))

    @property
    def reach(self) -> int:
        """The most bins by which a Doppler shift separates the observer from any matter."""
        return math.ceil(math.atanh(self.space.radius) / self.grid.step) + 1

    def table(self, first: int, last: int) -> Table:
        """From bin `first` to before `last`, which may lie beyond the grid."""
        space = self.space
        values = np.zeros((space.electrons.size, QUANTITIES, padded(last - first)), np.float32)
        faces, end = self.mesh.faces, min(first + values.shape[-1], self.grid.size)

        def fill(start: int) -> None:
            stop = min(start + _BINS_AT_ONCE, end)
            for quantity, part in enumerate(self._quantities(slice(start, stop))):
                values[:, quantity, start - first : stop - first] = part

        parallel_map(fill, range(max(first, 0), end, _BINS_AT_ONCE))
        _add_faces(values, space, faces, faces.area / C_LIGHT**2)
        return Table(values, first)

    def _quantities(self, bins: slice) -> list[Floats]:
        """Each [row, bin]."""
        opacity = Opacity._make(np.asarray(part[bins], np.float64) for part in self._opacity)
        length, forest = C_LIGHT * self.time, forest_opacity(opacity, self.grid)
        intensity = np.maximum(self._mean_intensity[bins], 0.0)
        in_columns = (
            opacity.absorption * length + forest,
            opacity.emissivity * length + forest * intensity,
            opacity.line_absorption,
            opacity.line_emission,
        )
        mean = self._weights @ intensity.T / self._weights.sum(axis=1)[:, np.newaxis]
        return [*(self._weights @ part.T for part in in_columns), mean]


def _as_weights(columns: Ints | csr_array | None, cells: int) -> csr_array:
    if issparse(columns):
        return csr_array(columns, dtype=np.float64)
    cell = np.arange(cells) if columns is None else np.asarray(columns)
    return csr_array((np.ones(cell.size), (cell, np.arange(cell.size))), shape=(cells, cell.size))


@kernel
def _add_faces(values: NDArray[np.float32], space: Space, faces: Faces, area: Floats) -> None:
    """J is linear in optical depth between centres, as in the moment equations.

    Towards vacuum it falls to where it is twice the flux, which is Eddington's condition.
    """
    size, per_jump = space.tree.size, 1 / space.step
    for face in range(area.size):
        for upwards in range(2):
            cell = faces.lower[face] if upwards else faces.upper[face]
            other = faces.upper[face] if upwards else faces.lower[face]
            if cell == OUTSIDE or space.row[cell] == VACUUM:
                continue
            ours, share = values[space.row[cell]], area[face] / size[cell] ** 2
            rise = ours[FACES + 2 * faces.axis[face] + upwards]
            electrons = space.electrons[space.row[cell]]
            if other == OUTSIDE or space.row[other] == VACUUM:
                for k in range(rise.size):
                    chi = ours[ABSORPTION, k] + electrons + ours[LINE_ABSORPTION, k] * per_jump
                    rise[k] += share * (1 / (1 + 0.75 * chi * size[cell]) - 1)
                continue
            theirs, their_electrons = values[space.row[other]], space.electrons[space.row[other]]
            for k in range(rise.size):
                near = (ours[ABSORPTION, k] + electrons + per_jump) * size[cell]
                far = (theirs[ABSORPTION, k] + their_electrons + per_jump) * size[other]
                ratio = (theirs[INTENSITY, k] + _FAINTEST) / (ours[INTENSITY, k] + _FAINTEST)
                rise[k] += share * near / (near + far) * (ratio - 1)
