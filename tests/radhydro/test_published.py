"""Against the published solutions, in L1."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from alphard.verify.radhydro import marshak_waves, radiating_shock, source_waves, su_olson

pytestmark = pytest.mark.reference

PLACES_1996 = [0.0, 0.1, 0.25, 0.5, 0.75, 1.0, 2.5, 5.0, 7.5, 10.0, 15.0, 20.0]


def l1(ours, exact, position):
    return np.trapezoid(np.abs(ours - exact), position) / np.trapezoid(exact, position)


@pytest.mark.parametrize(
    ("epsilon", "tables"), [(0.1, ("1_UEps0p1", "2_VEps0p1")), (1.0, ("3_UEps1", "4_VEps1"))]
)
def test_marshak_wave_follows_su_and_olson_1996(reference_data, epsilon, tables):
    folder = reference_data / "transport" / "su_olson"
    light, gas = (np.loadtxt(folder / f"su_olson1996_table{name}.dat") for name in tables)
    errors = []
    for row, wave in enumerate(marshak_waves(epsilon, light[:, 0].tolist())):
        transform = su_olson(np.array(PLACES_1996), light[row, 0], epsilon)
        for ours, table, exact in zip(wave[1:], (light, gas), transform, strict=True):
            # The tables are good to about 1e-4, so the faintest rows come from the transform.
            exact = table[row, 1:] if table[row, 1] > 0.01 else exact
            errors.append(l1(np.interp(PLACES_1996, wave.position, ours), exact, PLACES_1996))
    print(f"largest of {len(errors)} errors: {np.max(errors):.2%}")
    assert len(errors) == 22
    assert np.max(errors) < 0.03


@pytest.mark.parametrize("method", ["transport", "diffusion"])
def test_source_problem_follows_su_and_olson_1997(reference_data, method):
    path = reference_data / "transport" / "su_olson" / "su_olson1997_source_problem.dat"
    rows = [line.split() for line in path.read_text().splitlines()[1:]]
    table = {name: np.array(values, dtype=float) for name, *values in rows}
    times = {"0p1": 0.1, "1p0": 1.0, "3p1": 3.16228, "10p0": 10.0}
    errors = {}
    waves = source_waves(list(times.values()), diffusion=method == "diffusion")
    for label, wave in zip(times, waves, strict=True):
        for quantity, ours in (("Erad", wave.light), ("Egas", wave.gas)):
            if (exact := table.get(f"{quantity}_{method}_exact_{label}")) is not None:
                x = table["xs_exact"][: exact.size]
                errors[quantity, label] = l1(np.interp(x, wave.position, ours), exact, x)
    print({key: f"{error:.2%}" for key, error in errors.items()})
    assert len(errors) >= 4
    assert np.max(list(errors.values())) < 0.03


def test_mach_3_shock_follows_lowrie_and_edwards(reference_data):
    path = reference_data / "transport" / "radshock_sedov" / "lowrie_edwards_mach3.txt"
    x, density, velocity, gas, light, _ = np.loadtxt(path).T
    shock = radiating_shock(velocity[0] - velocity[-1], 1e-4, 1000 / np.sqrt(3), 0.1, 800)
    grid = np.linspace(0.0, x[-1], 4000)

    def errors(shift):
        return [
            l1(np.interp(grid, shock.position + shift, ours), np.interp(grid, x, exact), grid)
            for ours, exact in zip(shock[1:], (density, gas, light), strict=True)
        ]

    # A steady shock has no place of its own.
    guess = x[np.argmax(density > 2)] - shock.position[np.argmax(shock.density > 2)]
    shift = minimize_scalar(lambda s: errors(s)[0], bounds=(guess - 2e-4, guess + 2e-4)).x
    print("density, gas, light:", np.round(errors(shift), 4))
    assert np.max(errors(shift)) < 0.02
