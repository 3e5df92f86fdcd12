"""The expanding cube against the spherical solver, on a sphere that both can pose."""

import numpy as np
import pytest

from alphard.base.constants import C_LIGHT, DAY
from alphard.base.radiation import FrequencyGrid, Opacity
from alphard.base.threads import use_threads
from alphard.model.mesh import Mesh
from alphard.transport.cartesian import tensor
from alphard.transport.cartesian.cube import Cube
from alphard.transport.cartesian.lattice import Lattice
from alphard.transport.cartesian.symmetry import Symmetry
from alphard.transport.moments import Memory
from alphard.transport.shells import Shells
from alphard.transport.sphere import Scheme, Sphere

EDGE, TIME = 0.06, 10 * DAY
GRID = FrequencyGrid(1e15, 0.005, 120)


def matter(speed):
    """An absorbing core that shines in the blue, electrons above it, and a line that scatters."""
    x, length, k = speed / EDGE, C_LIGHT * TIME * EDGE, np.arange(GRID.size)[:, np.newaxis]
    absorption = 30 * np.exp(-((x / 0.3) ** 2)) / length + 0 * k
    scattering = 15 * np.exp(-5 * x) / length + 0 * k
    line = -np.expm1(-10 * np.exp(-4 * x)) * (k == 40)
    colour = 1e-5 * np.exp(-(((k - 35) / 20) ** 2))
    opacity = Opacity(absorption, scattering, absorption * colour, line, line * 1e-6, line)
    return opacity, 1e-6 * np.exp(-((x / 0.25) ** 2))


def solved(transport, speed, rounds=4):
    intensity = np.full((GRID.size, speed.size), 1e-9, dtype=np.float32)
    memory = Memory(2.0, 0 * intensity, np.empty((0, 0)))
    if isinstance(transport, Sphere):
        intensity, memory = intensity.astype(float), Memory(2.0, *np.zeros((2, *intensity.shape)))
    opacity, heating = matter(speed)
    for _ in range(rounds):
        getattr(transport, "reopen", lambda: None)()
        closure = transport.closure(TIME, opacity, intensity)
        radiation = transport.solve(TIME, opacity, closure, memory, heating, Scheme())
        opacity, intensity = radiation.opacity, radiation.field.mean_intensity
    return radiation, heating @ transport.volume(TIME)


def cube_of(roots):
    mesh = Mesh.uniform(roots, EDGE)
    mesh = mesh.refine(np.linalg.norm(mesh.centre, axis=1) < EDGE / 2)
    speed = np.linalg.norm(mesh.centre, axis=1)
    lattice = Lattice.of(mesh, filled=speed < EDGE, symmetry=Symmetry.of(mesh, []))
    return Cube(lattice, GRID), speed[lattice.cell]


@pytest.fixture(scope="module")
def both():
    sphere, (cube, speed) = Sphere(Shells(np.linspace(0, EDGE, 81)), GRID), cube_of(21)
    return (sphere, *solved(sphere, sphere.shells.centre)), (cube, *solved(cube, speed)), speed


def test_the_same_spectrum_leaves_both(both):
    expected, found = (each.luminosity(light.moments) for each, light, _ in both[:2])
    assert found.sum() == pytest.approx(expected.sum(), rel=0.01)
    assert np.abs(found - expected).max() < 0.05 * expected.max()


def test_both_hold_the_same_light_at_each_radius(both):
    (sphere, expected, _), (_, found, _), speed = both
    exact = np.interp(speed, sphere.shells.centre, GRID.width @ expected.field.mean_intensity)
    error = GRID.width @ found.field.mean_intensity / exact - 1
    assert np.sqrt(np.mean(error**2)) < 0.08


def test_the_heating_leaves_or_is_stored(both):
    cube, light, heating = both[1]
    stored = 2 * cube.trapped_energy(light.moments).sum() / TIME
    assert light.is_solved
    assert cube.luminosity(light.moments).sum() + stored == pytest.approx(heating, rel=1e-3)


def test_threads_and_ranges_of_frequency_change_nothing(monkeypatch):
    def intensity(threads):
        with use_threads(threads):
            return solved(*cube_of(5), rounds=2)[0].field.mean_intensity

    whole = intensity(1)
    monkeypatch.setattr(tensor, "_LONGEST_RANGE", 32)
    np.testing.assert_array_equal(intensity(1), parts := intensity(3))
    np.testing.assert_allclose(parts, whole, rtol=0.01, atol=1e-4 * whole.max())
