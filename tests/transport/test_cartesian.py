import numpy as np
import pytest

from alphard.base.constants import C_LIGHT
from alphard.model.mesh import Mesh
from alphard.transport.cartesian.grey import GreyEquations, Light, Medium
from alphard.transport.cartesian.lattice import COMPONENT, Lattice
from alphard.transport.cartesian.symmetry import Symmetry
from alphard.transport.cartesian.tensor import Closure, isotropic, static_closure
from alphard.verify import problems
from alphard.verify.cartesian import behind_clump, steady_light

ALL_SIDES = range(6)


def refined_mesh(roots=6):
    mesh = Mesh.uniform(roots, 1.0)
    return mesh.refine(np.linalg.norm(mesh.centre, axis=1) < 0.6)


def beamed(lattice):
    """A tensor that leans towards the radius."""
    centre = lattice.tree.centre[lattice.cell]
    n = centre / np.sqrt(np.sum(centre**2, axis=1, keepdims=True) + 0.1)
    tensor = np.column_stack([n * n, n[:, [1, 0, 0]] * n[:, [2, 2, 1]]])
    tensor[:, :3] += (1 - np.sum(n * n, axis=1, keepdims=True)) / 3
    return Closure(tensor[np.newaxis], isotropic(lattice).surface)


@pytest.mark.parametrize(
    ("stretch", "shift", "expected"),
    [
        ((1, 1, 1), (0, 0, 0), ((0, 1, 2), (0, 1, 2))),
        ((1, 1, 2), (0, 0, 0), ((0, 1, 2), (0, 1))),
        ((1, 1, 1), (0.2, 0, 0), ((1, 2), (1, 2))),
        ((1, 2, 3), (0.1, 0.2, 0.3), ((), ())),
    ],
)
def test_symmetries_are_found(stretch, shift, expected):
    mesh = refined_mesh()
    field = np.linalg.norm(mesh.centre * stretch - shift, axis=1)
    assert Symmetry.of(mesh, [field]) == expected


@pytest.mark.parametrize("roots", [6, 7])
def test_folding_changes_no_solution(roots):
    mesh = refined_mesh(roots)
    filled = np.linalg.norm(mesh.centre, axis=1) < 1.1
    solutions = []
    for symmetry in Symmetry(), Symmetry.of(mesh, []):
        lattice = Lattice.of(mesh, filled=filled, symmetry=symmetry)
        glow = np.exp(-4 * np.sum(mesh.centre[lattice.cell] ** 2, axis=1))
        equations = GreyEquations(lattice, beamed(lattice))
        light = equations.advance(Light.dark(lattice), 1 / C_LIGHT, Medium(glow, 3 * glow, glow))
        solutions.append(lattice.spread @ light.mean_intensity)
    assert lattice.size < mesh.cells / 15
    np.testing.assert_allclose(*solutions, rtol=1e-6)


def test_a_linear_pressure_drives_the_exact_flux_across_refined_cells():
    lattice, random = Lattice.of(refined_mesh(10)), np.random.default_rng(1)
    slope, links = random.random((3, 6)), lattice.links
    pressure = lattice.tree.centre @ slope
    driving = pressure[links.inner, links.axis] - pressure[links.outer, links.axis]
    driving += lattice.shear @ pressure.ravel()
    exact = -slope[np.arange(3), COMPONENT].sum(axis=1)[links.axis]
    error = (driving / (links.inner_path + links.outer_path) / exact - 1)[lattice.surface.stop :]
    assert np.abs(error).max() < 1e-12


def test_a_closed_box_keeps_its_energy_on_multigrid():
    lattice = Lattice.box((16, 15, 14), 1.0, ALL_SIDES)
    none, start = np.zeros(lattice.size), np.zeros(lattice.size)
    start[100] = lattice.size
    light = Light(start, Light.dark(lattice).flux)
    equations = GreyEquations(lattice, isotropic(lattice))
    light = equations.advance(light, 1e6 / C_LIGHT, Medium(none, none + 1, none))
    assert light.mean_intensity.mean() == pytest.approx(1, rel=1e-6)
    np.testing.assert_allclose(light.mean_intensity, 1, rtol=0.01)


def test_a_slab_has_the_flux_and_eddington_factor_of_milnes_problem():
    lattice, depth = Lattice.box((100, 1, 1), 0.05, mirrors=(0, 2, 3, 4, 5)), 5.0
    none = np.zeros(lattice.size)
    emissivity = np.append(1 / 0.05, none[1:])
    light, closure = steady_light(lattice, Medium(none, none + 1, emissivity), rounds=3)
    tau = depth - lattice.tree.centre[:, 0]
    assert light.mean_intensity[40] == pytest.approx(3 * (tau[40] + 0.7104), rel=0.02)
    assert closure.tensor[0, -1, 0] == pytest.approx(0.39, abs=0.015)
    assert light.flux[0] == pytest.approx(1, rel=1e-5)


def test_a_bath_of_light_leaves_the_matter_in_it_at_equilibrium():
    lattice = Lattice.box((4, 3, 2), 1.0)
    one = np.ones(lattice.size)
    medium = Medium(one, one, 2 * one)
    closure = static_closure(lattice, medium, 2 * one, incident=2.0)
    light = GreyEquations(lattice, closure).advance(Light.dark(lattice), 1.0, medium, incident=2.0)
    np.testing.assert_allclose(light.mean_intensity, 2, rtol=1e-4)


def test_trapped_light_cools_as_it_expands():
    lattice, rate, interval = Lattice.box((6, 6, 6), 1.0, (0, 2, 4)), 10.0, 1e-4
    none = np.zeros(lattice.size)
    light = Light(none + 1, Light.dark(lattice).flux)
    equations, velocity = GreyEquations(lattice, isotropic(lattice)), rate * lattice.tree.centre
    light = equations.advance(light, interval, Medium(none, none + 1e16, none), velocity)
    assert 1 - light.mean_intensity[0] == pytest.approx(4 * rate * interval, rel=0.01)


@pytest.mark.parametrize("size", [1e-3, 1e18])
def test_rays_find_the_tensor_beside_a_glowing_ball_on_mirror_planes_too(size):
    mesh = Mesh.uniform(9, 3.0)
    lattice = Lattice.of(mesh, size, symmetry=Symmetry.of(mesh, []))
    centre = mesh.centre[lattice.cell]
    radius = np.linalg.norm(centre, axis=1)
    glow = np.clip((1 - radius) / mesh.size[0] + 0.5, 0, 1)
    tensor = static_closure(lattice, Medium(0 * glow, 0 * glow, glow), glow, rays=8000).tensor[0]
    far = radius > 2.5
    n = centre[far] / radius[far, np.newaxis]
    across = 1 / (5 * radius[far, np.newaxis, np.newaxis] ** 2)  # <x²> of a ball, over r²
    exact = np.einsum("ca,cb->cab", n, n) * (1 - 3 * across) + across * np.eye(3)
    np.testing.assert_allclose(tensor[far][:, COMPONENT], exact, atol=0.04)


@pytest.mark.parametrize("name", ["light-front", "shadow", "free-streaming", "tensor-variance"])
def test_known_answer_is_met(name):
    (outcome,) = problems.verify([name])
    print(outcome)
    assert 0 <= outcome.error <= outcome.tolerance


def test_diffusion_alone_casts_no_shadow():
    distance, intensity = behind_clump(rounds=0)
    assert intensity[distance < 0.5].mean() > 0.9 * intensity[distance > 2].mean()
