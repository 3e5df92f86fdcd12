"""The torch's photons on a mesh, and the cells that they would have halved."""

import math
from dataclasses import dataclass

import numpy as np

from alphard.base.arrays import Bools, Floats
from alphard.base.kernels import inline, kernel
from alphard.base.threads import shared_map
from alphard.model.mesh import OUTSIDE, Mesh, Tree, cell_at, cell_beyond, distance_to_face
from alphard.montecarlo.philox import Stream, draw
from alphard.montecarlo.torch import LEAST_CROSSINGS, Photons, Torch
from alphard.montecarlo.vectors import Vector, deflected, on_sphere, plus, point_in_cell

_BATCHES = 8
# Uniform matter of this depth per cell stops about 5% of its photons two crossings away.
_WALL_DEPTH = 3.0
_WALL_SHARE = 1 / 3  # of a cell's own photons, that it must receive to be a wall
_WALL_PHOTONS = 40  # per cell, so that noise does not make walls


@dataclass(frozen=True)
class MeshGeometry:
    mesh: Mesh
    scale: float = 1.0  # cm per unit of the mesh: for ejecta, their age

    def count(self, extinction: Floats, photons: Photons, least_depth: float = 0.0) -> Floats:
        """With a `least_depth`, only photons count for which their last cell is so opaque."""
        chi = np.ascontiguousarray(extinction * self.scale, dtype=np.float64)

        def of_batch(batch: int) -> Floats:
            return _count(self.mesh.tree, chi, photons, least_depth, batch)

        return np.sum(shared_map(of_batch, range(_BATCHES)), axis=0)


def cells_to_halve(
    mesh: Mesh,
    extinction: Floats,
    scale: float = 1.0,
    torch: Torch | None = None,
    rezoning: int = 1,
) -> Bools:
    """For `Mesh.refine`. `extinction` is [frequency, cell] in 1/cm, and `scale` as in the geometry.

    Beside the torch's bright cells, these are the walls of pockets. The wall of a small pocket
    gets a few photons for each cell across it, which the outer surface outshines. So an opaque
    cell also counts as a wall if it gets many more photons than opaque neighbours could send.
    """
    torch, geometry = torch or Torch(), MeshGeometry(mesh, scale)
    bright = torch.survey(geometry, extinction, rezoning, children=8).halve
    from_cells = Photons(0, _WALL_PHOTONS, (torch.seed + 2 * rezoning) % 2**62 + 2**62)
    return bright | (
        geometry.count(extinction, from_cells, _WALL_DEPTH) > _WALL_SHARE * _WALL_PHOTONS
    )


@kernel
def _count(
    tree: Tree, extinction: Floats, photons: Photons, least_depth: float, batch: int
) -> Floats:
    frequencies, cells = extinction.shape
    counts = np.zeros(cells)
    total = photons.outside + photons.per_cell * cells
    for photon in range(batch * total // _BATCHES, (batch + 1) * total // _BATCHES):
        stream, (x, y, z, colour) = draw(Stream(photons.seed, photon, 0))
        _, (depth, tilt, turn, _) = draw(stream)
        if photon < photons.outside:
            at, heading = _from_outside(tree.half_width, (x, y, z), tilt, turn)
            cell, crossed = cell_at(tree, *at), LEAST_CROSSINGS
        else:
            cell, crossed = (photon - photons.outside) // photons.per_cell, 0
            at, heading = point_in_cell(tree, cell, (x, y, z)), on_sphere(tilt, turn)
        chi, depth = extinction[int(colour * frequencies)], -math.log(depth)
        while cell != OUTSIDE:
            length, side = distance_to_face(tree, cell, *at, *heading)
            depth -= chi[cell] * length
            if depth <= 0:
                is_opaque = chi[cell] * tree.size[cell] >= least_depth
                counts[cell] += crossed >= LEAST_CROSSINGS and is_opaque
                break
            at, crossed = plus(at, length, heading), crossed + 1
            cell = cell_beyond(tree, cell, side, *at)
    return counts


@inline
def _from_outside(
    half_width: float, place: Vector, tilt: float, turn: float
) -> tuple[Vector, Vector]:
    """A point on the cube's surface and a direction into it, as isotropic light has them."""
    side = int(6 * place[2])
    inwards = 1.0 - 2 * (side % 2)
    at = -inwards * half_width, (2 * place[0] - 1) * half_width, (2 * place[1] - 1) * half_width
    heading = deflected((inwards, 0.0, 0.0), math.sqrt(tilt), 2 * math.pi * turn)
    for _ in range(side // 2):
        at, heading = (at[2], at[0], at[1]), (heading[2], heading[0], heading[1])
    return at, heading
