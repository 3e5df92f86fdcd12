"""Eulerian PPM, gravity and level sets on the Cartesian grid."""

import numpy as np
import pytest

from alphard.base.domains import OPEN, Domain
from alphard.base.errors import AlphardError
from alphard.base.threads import use_threads
from alphard.hydro.cartesian import levelset
from alphard.verify import hydro_3d
from alphard.verify.hydro_3d import fill, new_fluid, run, stirred_box


def test_sods_tube_is_the_same_along_each_axis():
    densities = [hydro_3d.sod_profiles(axis)[1] for axis in range(3)]
    assert np.ptp(densities, axis=0).max() < 1e-12
    assert hydro_3d.sod_along_axes() < 0.005


def test_mass_species_momentum_and_energy_are_conserved_to_rounding():
    assert hydro_3d.conservation() < 1e-13


def test_a_composition_front_at_mach_100_raises_no_pressure():
    assert hydro_3d.composition_front() < 1e-12


def test_a_heavy_fluid_falls_through_a_light_one_at_the_linear_rate():
    assert abs(hydro_3d.rayleigh_taylor(32)) < 0.1


def test_gravity_converges_at_second_order():
    coarse, fine = hydro_3d.self_gravity(17), hydro_3d.self_gravity(34)
    assert fine < 0.01
    assert coarse / fine > 3.3


def test_threads_do_not_change_the_flow():
    flows = []
    for threads in (1, 3):
        with use_threads(threads):
            run(fluid := stirred_box(), 0.05)
        flows.append(fluid.fields)
    assert np.array_equal(*flows)


def test_free_expansion_is_at_rest_on_a_grid_that_follows_it():
    """Tenfold, at Mach numbers of up to a thousand. The gas cools along its adiabat."""
    fluid = new_fluid((12,) * 3, 1.0, (OPEN,) * 3)
    fluid.expansion, fluid.velocity[:] = 1.0, np.broadcast_arrays(*fluid.centres())
    fill(fluid, 1.0, 1e-4)
    run(fluid, 9.0)
    assert fluid.width == pytest.approx(10)
    assert fluid.density == pytest.approx(1e-3, rel=1e-6)
    assert fluid.pressure == pytest.approx(1e-4 * 1e-3**1.4, rel=0.04)


def test_a_cell_without_a_state_is_named():
    fluid = stirred_box()
    fluid.energy[2, 3, 4] = -1
    with pytest.raises(AlphardError, match=r"cell \(3, 4, 5\) has left"):
        fluid.settle()


@pytest.mark.parametrize("stride", [0.05, 0.8])
def test_a_front_grows_as_a_sphere_at_its_speed(stride):
    domain, centres = Domain((28,) * 3, 2), np.ix_(*[np.arange(28) - 13.5] * 3)
    field = levelset.ball(centres, np.zeros(3), 4.0, 1.0)
    for _ in range(round(8 / stride)):
        levelset.propagate(domain, field, np.full(field.shape, stride))
    near = np.abs(field) < 0.5
    assert (field + np.sqrt(sum(axis**2 for axis in centres)))[near] == pytest.approx(12, abs=0.3)
    assert levelset.share_behind(field).sum() == pytest.approx(4 / 3 * np.pi * 12**3, rel=0.04)
