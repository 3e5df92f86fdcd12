import numpy as np
import pytest

from alphard.model.mesh import Mesh
from alphard.montecarlo.torch import Photons
from alphard.montecarlo.torch_mesh import MeshGeometry, cells_to_halve


def test_light_from_outside_has_the_mean_chord_of_a_cube():
    """Isotropic light crosses any convex body on a mean path of 4 V / S (Cauchy)."""
    mesh = Mesh.uniform(3, 1.0).refine(np.arange(27) % 4 == 0)
    counts = MeshGeometry(mesh, scale=0.5).count(
        np.full((1, mesh.cells), 0.05), Photons(600_000, 0, 1)
    )
    assert counts.sum() / 600_000 == pytest.approx(-np.expm1(-0.025 * 4 * 8 / 24), rel=0.025)


def test_the_photosphere_and_a_hidden_pocket_are_refined_but_not_the_opaque_interior():
    mesh = Mesh.uniform(33, 16.5)
    radius = np.linalg.norm(mesh.centre, axis=1)
    from_pocket = np.linalg.norm(mesh.centre - [4, 0, 0], axis=1)
    matter = (radius < 12) & (from_pocket > 3.5)
    halved = cells_to_halve(mesh, np.outer([4.0, 40.0], matter))

    faces = mesh.faces
    exposed = matter[faces.lower] != matter[faces.upper]
    skin = np.zeros(mesh.cells, dtype=bool)
    skin[np.where(matter[faces.lower], faces.lower, faces.upper)[exposed]] = True
    photosphere, wall = skin & (from_pocket > 5), skin & (from_pocket < 4.5)
    print(halved[photosphere].mean(), halved[wall].mean(), halved[matter & ~skin].mean())
    assert halved[photosphere].mean() > 0.95
    assert halved[wall].mean() > 0.9
    assert not halved[(radius < 10.2) & (from_pocket > 5.3)].any()
    assert not halved[~matter].any()


def test_a_smooth_atmosphere_is_refined_where_its_optical_depth_is_about_one():
    mesh = Mesh.uniform(25, 12.5)
    depth = np.exp(6 - np.linalg.norm(mesh.centre, axis=1))  # to infinity; also the extinction
    halved = cells_to_halve(mesh, depth[np.newaxis])
    print(np.percentile(depth[halved], [0, 50, 100]))
    assert halved[(depth > 0.5) & (depth < 1.2)].mean() > 0.9
    assert not halved[(depth > 15) | (depth < 0.03)].any()
