import numpy as np
import pytest

from alphard.base.constants import A_RADIATION, AMU, EV, K_BOLTZMANN
from alphard.eos.electrons import electron_table
from alphard.eos.ionization import Elements, gas_state
from alphard.eos.stellar import Mixture, state_at

OXYGEN = [13.618, 35.121, 54.936, 77.414, 113.90, 138.12, 739.33, 871.41]
ELEMENTS = Elements.of({1: EV * np.array([13.598]), 8: EV * np.array(OXYGEN)})
MIXED = np.array([0.6, 0.4 / 16]) / AMU


def state(density, temperature, nuclei=MIXED):
    room = np.empty(ELEMENTS.limit.size)
    return gas_state(ELEMENTS, electron_table(), nuclei, density, temperature, 1e23, room)


@pytest.mark.parametrize("temperature", [3e3, 5e3, 6.5e3, 9e3])
def test_hydrogen_obeys_saha(temperature):
    density, nuclei = 1e-13, np.array([1 / AMU, 0.0])
    kt = K_BOLTZMANN * temperature
    ratio = 2.4147e15 * temperature**1.5 * np.exp(-13.598 * EV / kt) * AMU / density
    ionized = 2 / (1 + np.sqrt(1 + 4 / ratio))
    gas = state(density, temperature, nuclei)
    assert gas.electrons * AMU == pytest.approx(ionized, rel=1e-4)
    assert gas.energy * AMU == pytest.approx(
        1.5 * kt * (1 + ionized) + 13.598 * EV * ionized, rel=1e-4
    )


@pytest.mark.parametrize(("density", "temperature"), [(1e9, 1e8), (1e6, 5e9), (1e4, 1e7)])
def test_dense_matter_is_the_degenerate_gas(density, temperature):
    mixture = Mixture(0.6 + 0.4 / 16, 0.8, 0.6 + 0.4 / 16 * 8 ** (5 / 3))
    full, ours = (
        state_at(electron_table(), density, temperature, mixture),
        state(density, temperature),
    )
    light, binding = A_RADIATION * temperature**4, MIXED @ [13.598, sum(OXYGEN)] * EV
    assert ours.pressure + light / 3 == pytest.approx(full.pressure, rel=1e-8)
    assert ours.energy + light / density - binding == pytest.approx(full.energy, rel=1e-8)


def test_it_has_no_seam_and_obeys_thermodynamics():
    rng, h = np.random.default_rng(1), 1e-4
    for density, temperature in 10 ** rng.uniform([-15, 3.3], [6, 8], (400, 2)):
        # No star is colder; and where light dominates by more, differences are lost in rounding.
        if not 1e-17 < density / (temperature / 1e4) ** 3 < 3e-4:
            continue
        gas = state(density, temperature)
        hot, cool = (state(density, temperature * (1 + s)) for s in (h, -h))
        dense, thin = (state(density * (1 + s), temperature) for s in (h, -h))
        expected = {
            "heat_capacity": (hot.energy - cool.energy) / (2 * h * temperature),
            "pressure_by_temperature": (hot.pressure - cool.pressure) / (2 * h * temperature),
            "pressure_by_density": (dense.pressure - thin.pressure) / (2 * h * density),
        }
        for name, slope in expected.items():
            assert getattr(gas, name) == pytest.approx(slope, rel=3e-3), (density, temperature)
        assert gas.pressure_by_density > 0
        work = density * (dense.energy - thin.energy) / (2 * h)
        maxwell = work + temperature * gas.pressure_by_temperature
        assert maxwell == pytest.approx(gas.pressure, rel=0.01), (density, temperature)
