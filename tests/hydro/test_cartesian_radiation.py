"""Radiation and matter on the Cartesian grid, in boxes where the answer needs no transport."""

import numpy as np
import pytest
from scipy.optimize import brentq

import alphard
from alphard.base.constants import A_RADIATION, K_BOLTZMANN
from alphard.base.errors import InputError
from alphard.radhydro.cartesian.atom import IONIZATION, Groups, advance_cells
from alphard.radhydro.cartesian.grey import GreyMatter
from alphard.radhydro.cartesian.hydrogen import Hydrogen
from alphard.verify.radiation_hydro_3d import steady_shock


class Box:
    """The little of a fluid that grey matter needs."""

    def __init__(self, density, energy):
        self.density, self.energy = np.array([density]), np.array([energy])


def test_hot_grey_gas_shares_its_energy_with_radiation_in_one_long_step():
    matter, density, step = GreyMatter(absorption=1.0), 1e-7, 1e3
    box, held = Box(density, matter.heat_capacity * 1e9), 4 * np.pi / 2.99792458e10
    total, exchange = density * box.energy[0], matter.exchange(box, step, [np.zeros(1)])
    for _ in range(60):
        (medium,) = exchange.media()
        intensity = medium.emissivity / (medium.absorption + held / (4 * np.pi * step))
        if exchange.respond([intensity]) < 1e-6:
            break
    assert -exchange.finish() == pytest.approx(held * intensity)
    shared = brentq(
        lambda t: A_RADIATION * t**4 + density * matter.heat_capacity * t - total, 1, 1e9
    )
    assert matter.temperature(box) == pytest.approx(shared, rel=1e-3)


def hydrogen_after(step, neutral, temperature, intensity=0.0, fixed=0.0):
    groups = Groups(*np.array([[1.2 * IONIZATION], [4e-18], [0.0], [0.0]]))
    heat, out = 1.5 * K_BOLTZMANN * temperature * (2 - neutral), np.zeros((1, 4))
    parcel = np.array([[100.0, 0.0, neutral, heat, 1e-10, 1.0, step]])
    advance_cells(groups, parcel, np.array([[intensity]]), np.zeros((1, 1)), fixed, out)
    return out[0, 0], out[0, 2] - heat, out[0, 3]


def test_photoionization_balances_recombination_in_case_b():
    neutral, _, _ = hydrogen_after(1e20, 1.0, 1e4, intensity=1e-3, fixed=1e4)
    rate = 4 * np.pi * 1e-3 * 4e-18 / (1.2 * IONIZATION)
    assert neutral * rate == pytest.approx(100 * (1 - neutral) ** 2 * 2.59e-13, rel=0.01)


def test_each_absorbed_photon_ionizes_and_leaves_its_excess_as_heat():
    neutral, heat, absorbed = hydrogen_after(1e3, 1.0, 100.0, intensity=5.0)
    assert 0.005 < 1 - neutral == pytest.approx(absorbed / (1.2 * IONIZATION), rel=1e-3)
    assert heat == pytest.approx(absorbed / 6, rel=1e-3)


def test_the_groups_hold_a_black_bodys_light_above_the_balmer_edge():
    """Wien's displacement law in frequency leaves 64.6% above the peak, at 2.821 kT."""
    matter = Hydrogen(IONIZATION / 4 / (2.8214 * K_BOLTZMANN), [0, 0, 0])
    assert sum(matter.shares) == pytest.approx(0.646, abs=0.002)


def test_the_exact_radiating_shock_has_a_spike_and_smooth_radiation():
    shock = steady_shock()
    ahead, behind = np.flatnonzero(shock.place == 0)
    assert shock.radiation[ahead] == pytest.approx(shock.radiation[behind])
    assert shock.gas[ahead] < shock.gas[-1] < shock.gas[behind]


@pytest.mark.parametrize(
    ("preset", "settings", "message"),
    [
        ("cloud", {"encounter.radius": "1e17cm"}, "1.2 to 10 times the radius"),
        ("cloud", {"encounter.until": "10d"}, "until must lie after"),
        ("cloud", {"grid.zones": 20}, "does not apply to an encounter"),
        ("off-centre", {"hydro3d.start": "1s", "hydro3d.offset": "100km"}, "needs a start at 0 s"),
        ("off-centre", {"hydro3d.start": "200s"}, "before explosion.until"),
        ("off-centre", {"hydro3d.offset": "-1km"}, "must not be negative"),
    ],
)
def test_an_impossible_run_is_refused(preset, settings, message):
    with pytest.raises(InputError, match=message):
        alphard.run(preset, settings=settings)
