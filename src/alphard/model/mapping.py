"""From spherical ejecta to three dimensions and back, without losing anything."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT, KM
from alphard.base.errors import InputError
from alphard.model.cube import Ejecta3D
from alphard.model.ejecta import Ejecta, shell_volume
from alphard.model.mesh import Mesh
from alphard.model.overlap import semi_axes, shell_overlaps
from alphard.model.regrid import NEGLIGIBLE_MASS, regrid, transport_grid, velocity_enclosing

_CORE = 0.99  # the share of the ⁵⁶Ni that an offset moves in full
_TAPER = 0.5  # by how much the offset shrinks per unit of velocity beyond; below 1, layers nest


def mesh_around(
    ejecta: Ejecta,
    roots: int,
    axis_ratio: float = 1.0,
    mass_beyond: float = NEGLIGIBLE_MASS,
    halvings: int = 0,
) -> Mesh:
    """A mesh that holds all but a share of the mass, once that is made a spheroid.

    The inner half of its width is halved, then the inner half of that, so many times.
    """
    _check_axis_ratio(axis_ratio)
    enclosing = velocity_enclosing(ejecta, 1 - mass_beyond) * 1.001
    surface, axes = min(transport_grid(ejecta, 1)[-1], enclosing), semi_axes(axis_ratio)
    mesh = Mesh.uniform(roots, surface * axes.max())
    for level in range(1, halvings + 1):
        mesh = mesh.refine(np.linalg.norm(mesh.centre / axes, axis=1) < surface / 2**level)
    return mesh


def to_mesh(
    ejecta: Ejecta, mesh: Mesh, axis_ratio: float = 1.0, nickel_offset: ArrayLike = (0, 0, 0)
) -> Ejecta3D:
    """A sphere on a mesh, with the mass of each species and the radiation energy kept.

    Each shell becomes a spheroid of the same volume, whose polar (z) axis is `axis_ratio` times
    the others. Matter beyond the largest spheroid in the mesh joins the outermost cell's width.

    `nickel_offset` is a velocity by which the chemical layers that hold the ⁵⁶Ni move off the
    centre. The density stays, and the layers above give way.
    """
    _check_axis_ratio(axis_ratio)
    sphere = regrid(ejecta, _edges_within(ejecta, mesh, axis_ratio))
    share = _by_column(shell_overlaps(mesh, sphere.velocity_edges, axis_ratio))
    cube = Ejecta3D(ejecta.time, mesh, *sphere.shared_out(share, mesh.volume))
    offset = np.asarray(nickel_offset, dtype=np.float64)
    if not offset.any():
        return cube
    amounts = _displaced(sphere, cube, axis_ratio, offset)
    total = amounts.sum(axis=1, keepdims=True)
    fractions = (amounts / np.where(total > 0, total, 1)).T
    return replace(cube, composition=dict(zip(sphere.composition, fractions, strict=True)))


def shell_means(
    mesh: Mesh, edges: Floats, axis_ratio: float = 1.0, centres: Floats | None = None
) -> csr_array:
    """[cell, shell]: times a quantity per volume in each shell, it gives each cell's mean."""
    return csr_array(shell_overlaps(mesh, edges, axis_ratio, centres) / mesh.volume[:, np.newaxis])


def to_sphere(ejecta: Ejecta3D, velocity_edges: Floats | None = None) -> Ejecta:
    """The average over directions. Matter beyond the edges joins the first or last shell."""
    mesh = ejecta.mesh
    if velocity_edges is None:
        filled = ejecta.density > 0
        corner = abs(mesh.centre[filled]) + mesh.size[filled, np.newaxis] / 2
        farthest = min(np.linalg.norm(corner, axis=1).max(), 0.999 * C_LIGHT)
        per_cell = 4 if mesh.roots <= 32 else 2  # thin shells keep the kinetic energy
        width = 2 * mesh.half_width / mesh.roots / per_cell
        velocity_edges = np.linspace(0, farthest, math.ceil(farthest / width) + 1)
    reach = np.concatenate([[0], velocity_edges[1:-1], [2 * mesh.half_width + velocity_edges[-1]]])
    share = _by_column(csr_array(shell_overlaps(mesh, reach).T))
    matter = ejecta.shared_out(share, shell_volume(velocity_edges))
    return Ejecta(ejecta.time, velocity_edges, *matter)


def _check_axis_ratio(axis_ratio: float) -> None:
    if not 0 < axis_ratio < math.inf:
        raise InputError(f"the axis ratio is {axis_ratio:g}; it must be positive")


def _edges_within(ejecta: Ejecta, mesh: Mesh, axis_ratio: float) -> Floats:
    """The model's own edges as far as the mesh reaches, with no zone wider than a cell."""
    stretch = semi_axes(axis_ratio).max()
    edges = ejecta.velocity_edges
    surface = edges[np.flatnonzero(ejecta.density)[-1] + 1]
    outermost = min(surface, mesh.half_width / stretch)
    inner_limit = outermost
    if surface > outermost * (1 + 1e-9):
        inner_limit = max(outermost - mesh.size.max() / stretch, (edges[0] + outermost) / 2)
    if edges[0] >= outermost:
        raise InputError(
            f"the mesh reaches {outermost / KM:g} km/s, but the model begins at "
            f"{edges[0] / KM:g} km/s"
        )
    kept = np.append(edges[edges < inner_limit * (1 - 1e-6)], inner_limit)
    parts = np.ceil(np.diff(kept) / mesh.size.min()).astype(int)
    divided = [np.linspace(a, b, n + 1) for a, b, n in zip(kept, kept[1:], parts, strict=False)]
    return np.unique(np.concatenate([*divided, [outermost]]))


def _by_column(matrix: csr_array) -> csr_array:
    """Scaled so that each column that holds anything adds up to one."""
    total = matrix.sum(axis=0)
    return csr_array(matrix / np.where(total > 0, total, 1))


def _displaced(sphere: Ejecta, cube: Ejecta3D, axis_ratio: float, offset: Floats) -> Floats:
    """The species' masses [cell, species] in displaced layers.

    The composition stays the same function of the mass that a layer encloses.
    """
    mesh = cube.mesh
    if offset.shape != (3,) or not np.linalg.norm(offset) < mesh.half_width:
        raise InputError(
            f"the offset of the ⁵⁶Ni must be three velocities within the mesh's "
            f"{mesh.half_width / KM:g} km/s, not {np.round(offset / KM).tolist()} km/s"
        )
    nickel = sum(sphere.composition.get(name, 0.0) for name in ("Ni56", "Co56")) * sphere.mass
    if not nickel.any():
        raise InputError("the model has no ⁵⁶Ni to move off the centre")
    core = np.interp(_CORE, np.append(0, np.cumsum(nickel)) / nickel.sum(), sphere.velocity_edges)

    axes = semi_axes(axis_ratio)
    distance = np.linalg.norm(offset / axes)
    reach = np.linalg.norm(mesh.half_width / axes) + distance
    edges = np.linspace(0, reach, math.ceil(2 * reach / mesh.size.min()) + 1)
    centres = np.outer(np.clip(1 - _TAPER * (edges - core) / distance, 0, 1), offset)
    layers = csr_array(shell_means(mesh, edges, axis_ratio, centres) * cube.mass[:, np.newaxis])

    enclosed = np.append(0, np.cumsum(layers.sum(axis=0)))
    own = np.append(0, np.cumsum(sphere.mass))
    below = [np.append(0, np.cumsum(x * sphere.mass)) for x in sphere.composition.values()]
    in_layers = np.diff([np.interp(enclosed, own, species) for species in below]).T
    return _by_column(layers) @ np.maximum(in_layers, 0)
