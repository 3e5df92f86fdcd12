"""Gamma rays on a mesh."""

import numpy as np
import pytest

from alphard.base.constants import C_LIGHT, DAY, KM
from alphard.base.threads import use_threads
from alphard.model.cube import Ejecta3D
from alphard.model.ejecta import Ejecta
from alphard.model.mapping import mesh_around, shell_means, to_mesh
from alphard.model.mesh import Mesh
from alphard.montecarlo.gamma import transport_gamma_rays


def ball(speed, column, time=60 * DAY):
    """Uniform silicon with ⁵⁶Co in its inner half, and `column` g/cm² from centre to surface."""
    cobalt = 0.5 * (np.arange(10) < 5)
    edges = np.linspace(0, speed, 11)
    return Ejecta(time, edges, column / (speed * time), {"Co56": cobalt, "Si": 1 - cobalt})


def test_a_fast_sphere_is_heated_and_shines_as_in_the_spherical_code():
    sphere = ball(0.2 * C_LIGHT, 30.0)
    cube = to_mesh(sphere, mesh_around(sphere, 21, halvings=1))
    shells, cells = (transport_gamma_rays(each, [sphere.time]) for each in (sphere, cube))
    assert cells.deposited == pytest.approx(shells.deposited, rel=0.01)
    assert cells.escaping == pytest.approx(shells.escaping, rel=0.01)
    outer = shell_means(cube.mesh, np.array([0.14, 1]) * C_LIGHT).toarray()[:, 0]
    assert cells.power[0] @ outer == pytest.approx(shells.power[0, 7:].sum(), rel=0.03)
    # Broad bands, whose edges cut through the Doppler-shifted lines.
    bands = [
        (r.spectrum * np.diff(r.energy_edges)).reshape(-1, 20).sum(axis=1) for r in (shells, cells)
    ]
    assert bands[1] == pytest.approx(bands[0], abs=0.005 * shells.escaping[0])


def test_a_source_beside_an_opaque_wall_lights_only_the_other_half_of_the_sky():
    mesh = Mesh.uniform(21, 10 * KM)
    x, _, _ = mesh.centre.T / mesh.size
    source = np.arange(mesh.cells) == mesh.locate([0, 0, 0])
    density = np.where(x > 0.5, 1.0, 1e-30 * source)
    cube = Ejecta3D(100 * DAY, mesh, density, {"Co56": 1.0 * source, "Si": 1.0 - source})
    result = transport_gamma_rays(
        cube, [cube.time], packets=20_000, grey_opacity=0.03, directions=(2, 8)
    )
    emitted = cube.chains.gamma_power @ cube.nuclei_per_gram @ cube.mass
    seen = result.directions.escaping[0] / emitted
    assert seen[:, 2:6] == pytest.approx(1, rel=0.03)
    assert result.directions.escaping_noise[0, :, 2:6].max() < 0.02 * emitted
    # A little passes the wall's edge near the poles.
    assert np.nanmax(seen[:, [0, 7]]) < 0.1


def test_directions_and_energies_without_packets_are_masked():
    sphere = ball(10_000 * KM, 1.0)
    cube = to_mesh(sphere, mesh_around(sphere, 5))
    result = transport_gamma_rays(cube, [cube.time], packets=16, directions=(10, 10))
    by_direction = result.directions
    assert 60 < np.isnan(by_direction.escaping).sum() < 100
    assert not (by_direction.spectrum == 0).any()
    assert np.nansum(by_direction.escaping) / 100 == pytest.approx(result.escaping[0])


def test_positrons_escape_as_from_the_sphere():
    sphere = ball(10_000 * KM, 0.1)
    cube = to_mesh(sphere, mesh_around(sphere, 15))
    shells, cells = (
        transport_gamma_rays(each, [sphere.time], packets=16, positron_opacity=10.0)
        for each in (sphere, cube)
    )
    assert cells.escaping_positrons == pytest.approx(shells.escaping_positrons, rel=0.02)


def test_threads_do_not_change_the_result():
    sphere = ball(10_000 * KM, 30.0)
    cube, powers = to_mesh(sphere, mesh_around(sphere, 5)), []
    for threads in (1, 3):
        with use_threads(threads):
            powers.append(transport_gamma_rays(cube, [cube.time], packets=2000).power)
    assert np.array_equal(*powers)
    assert powers[0].sum() > 0
