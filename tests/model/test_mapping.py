import math

import numpy as np
import pytest

from alphard.base.constants import DAY, KM
from alphard.base.errors import InputError
from alphard.model.ejecta import Ejecta, shell_volume
from alphard.model.mapping import mesh_around, to_mesh, to_sphere
from alphard.model.mesh import Mesh
from alphard.model.overlap import shell_overlaps


@pytest.fixture(scope="module")
def sphere():
    """An exponential with a core of pure ⁵⁶Ni."""
    edges = np.linspace(0, 24000 * KM, 61)
    velocity = (edges[1:] + edges[:-1]) / 2
    nickel = (velocity < 6000 * KM) * 1.0
    composition = {"Ni56": nickel, "Si": 0.7 * (1 - nickel), "O": 0.3 * (1 - nickel)}
    falling = np.exp(-velocity / (2700 * KM))
    return Ejecta(DAY, edges, 1e-8 * falling, composition, 1e5 * falling**0.25)


def inventory(ejecta):
    masses = [x @ ejecta.mass for x in ejecta.composition.values()]
    return [*masses, ejecta.temperature**4 @ ejecta.volume]


def test_overlaps_add_up_to_the_shells_and_to_the_cells():
    mesh = Mesh.uniform(5, 1.0).refine(np.arange(125) % 7 == 0)
    edges = np.array([0, 0.01, 0.3, 0.31, 0.7, 3])
    overlap = shell_overlaps(mesh, edges, axis_ratio=0.7)
    assert overlap.sum(axis=0)[:-1] == pytest.approx(shell_volume(edges)[:-1], rel=1e-9)
    assert overlap.sum(axis=1) == pytest.approx(mesh.volume, rel=1e-9)


def test_overlaps_agree_with_counted_points():
    mesh = Mesh.uniform(4, 1.0)
    centres = np.tile([0.1, -0.05, 0.2], (2, 1))
    points = Mesh.uniform(100, 1.0).centre
    inside = np.linalg.norm(points - centres[0], axis=1) < 0.95
    counted = np.bincount(mesh.locate(points), inside) * 0.02**3
    overlap = shell_overlaps(mesh, np.array([0, 0.95]), centres=centres).toarray()[:, 0]
    assert overlap == pytest.approx(counted, abs=2e-3 * 0.5**3)


@pytest.mark.parametrize("half_width", [30000 * KM, 15000 * KM])
@pytest.mark.parametrize("shape", [{}, {"axis_ratio": 0.6}, {"nickel_offset": (0, 1e8, 2e8)}])
def test_mapping_keeps_each_species_and_the_radiation(sphere, half_width, shape):
    mesh = Mesh.uniform(9, half_width)
    mesh = mesh.refine(np.linalg.norm(mesh.centre, axis=1) < 6000 * KM)
    cube = to_mesh(sphere, mesh, **shape)
    assert inventory(cube) == pytest.approx(inventory(sphere), rel=1e-9)
    assert inventory(to_sphere(cube)) == pytest.approx(inventory(sphere), rel=1e-9)
    assert inventory(cube.on(Mesh.uniform(9, half_width))) == pytest.approx(inventory(sphere))


def test_a_spheroid_has_the_moments_of_a_stretched_sphere(sphere):
    cube = to_mesh(sphere, mesh_around(sphere, 41, 0.8), axis_ratio=0.8)
    # Averaging over cells adds h²/12 to the second moments of the centres (Sheppard).
    moments = cube.mass @ (cube.mesh.centre**2 - cube.mesh.size[0] ** 2 / 12)
    assert math.sqrt(moments[2] / moments[0]) == pytest.approx(0.8, rel=1e-3)
    stretch = (2 * 0.8 ** (-2 / 3) + 0.8 ** (4 / 3)) / 3
    assert cube.kinetic_energy == pytest.approx(stretch * sphere.kinetic_energy, rel=0.015)


def test_an_offset_moves_the_nickel_and_leaves_the_density():
    edges = np.linspace(0, 10000 * KM, 21)
    nickel = (edges[1:] < 3100 * KM) * 1.0
    uniform = Ejecta(DAY, edges, 1e-9, {"Ni56": nickel, "O": 1 - nickel})
    mesh = mesh_around(uniform, 25)
    cube = to_mesh(uniform, mesh, nickel_offset=(0, 0, 2000 * KM))
    centroid = np.average(mesh.centre, axis=0, weights=cube.composition["Ni56"] * cube.mass)
    assert centroid / KM == pytest.approx([0, 0, 2000], abs=60)
    assert cube.density == pytest.approx(to_mesh(uniform, mesh).density)


def test_a_cube_decays_like_its_sphere(sphere):
    cube = to_mesh(sphere, mesh_around(sphere, 5)).at(30 * DAY)
    assert cube.decay_power().sum() == pytest.approx(sphere.at(30 * DAY).decay_power().sum())


def test_bad_shapes_are_refused(sphere):
    with pytest.raises(InputError, match="axis ratio is 0"):
        mesh_around(sphere, 5, 0.0)
    with pytest.raises(InputError, match="within the mesh"):
        to_mesh(sphere, mesh_around(sphere, 5), nickel_offset=(0, 0, 1e10))
