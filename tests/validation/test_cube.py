"""Three dimensions against the spherical solver. `-rP` prints the figures."""

from dataclasses import replace

import cube
import numpy as np
import pytest

import alphard
from alphard.base.constants import DAY, M_SUN
from alphard.model.builtin import Layer, exponential

pytestmark = [pytest.mark.validation, pytest.mark.filterwarnings("ignore::alphard.AlphardWarning")]

LAYERS = [Layer(0.5 * M_SUN, {"Ni56": 0.3, "Si": 0.7}), Layer(0.3 * M_SUN, {"Si": 1.0})]
MODEL = replace(exponential(LAYERS, 1e51).at(5 * DAY), name="mine")
COARSE = {
    "atoms.resolution": 0.25,
    "grid.bin_width": "5000km/s",
    "grid.time_step": 0.15,
    "grid.shortest_wavelength": "300Angstrom",
    "grid.longest_wavelength": "30000Angstrom",
    "gamma.packets": 20_000,
}
CUBE = COARSE | {"cube.bin_width": "5000km/s", "cube.other_views": False}


@pytest.mark.reference
def test_ddc25_as_a_sphere_has_the_spherical_spectrum():
    bins, bolometric = cube.compared("default")
    print(f"worst bin {np.abs(bins).max():.1%}, bolometric {np.abs(bolometric).max():.1%}")
    assert cube.spectrum(**cube.MESHES["default"][0]).converged
    assert np.abs(bins).max() <= 0.1
    assert np.abs(bolometric).max() <= 0.03


@pytest.fixture(scope="module")
def light_curve():
    return alphard.lightcurve(MODEL, "30d", grid=21, settings=CUBE)


def test_a_light_curve_converges_and_keeps_its_energy(light_curve):
    assert light_curve.converged
    assert light_curve.summary["energy_error"] <= 0.02
    assert light_curve.summary["observer_energy_error"] <= 0.03


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="21³ cells are 6.4% too faint at 30 d"
)
def test_a_sphere_has_the_spherical_light_curve(light_curve):
    sphere, data = alphard.lightcurve(MODEL, "30d", settings=COARSE).data, light_curve.data
    excess = (data.L_bol / sphere.L_bol.interp(time=data.time) - 1).dropna("time")
    print(excess.time.values, excess.values)
    assert np.abs(excess.sel(time=slice(10, None))).max() <= 0.05


def test_the_side_of_the_nickel_is_brighter():
    layers = [Layer(0.1 * M_SUN, {"Ni56": 0.9, "Si": 0.1}), Layer(0.7 * M_SUN, {"Si": 1.0})]
    model = exponential(layers, 1e51).at(5 * DAY)
    settings = CUBE | {"cube.nickel_offset": "4000km/s", "cube.other_views": True}
    result = alphard.spectrum(model, "15d", grid=15, inclination="180deg", settings=settings)
    south, north, *_ = result.data.view_L_bol.values[0]
    print(south, north, result.summary["spectra"])
    assert result.converged
    assert north > 1.1 * south


def test_an_opaque_core_gives_its_luminosity():
    lamp = {"luminosity": "3e42erg/s", "inner_velocity": "9000km/s"}
    sphere = alphard.spectrum(
        MODEL, "15d", **lamp, settings=COARSE | {"spectrum.bin_width": "5000km/s"}
    )
    result = alphard.spectrum(MODEL, "15d", **lamp, grid=21, settings=CUBE)
    ours, theirs = (each.data.spectrum_L_lambda.values[0] for each in (result, sphere))
    print(np.abs(ours - theirs).sum() / theirs.sum())
    assert result.converged
    assert result.data.spectrum_L_bol.item() == pytest.approx(3e42, rel=0.03)
    assert np.abs(ours - theirs).sum() <= 0.15 * theirs.sum()


class StoppedError(Exception):
    pass


@pytest.mark.parametrize(
    ("command", "stage"), [(alphard.lightcurve, "radiation"), (alphard.spectrum, "spectrum")]
)
def test_an_interrupted_run_goes_on_to_the_same_result(command, stage, tmp_path):
    arguments = {"grid": 7, "settings": CUBE | {"cube.torch": 0, "grid.zones": 12}}

    def stop(event):
        if event.stage == stage and 0.4 < event.fraction < 0.85:
            raise StoppedError

    whole = command(MODEL, "8d", **arguments)
    with pytest.raises(StoppedError):
        command(MODEL, "8d", **arguments, output=tmp_path, progress=stop)
    resumed = command(MODEL, "8d", **arguments, output=tmp_path, resume=True)
    expected, found = (each.spectrum("8d")["L_lambda"].value for each in (whole, resumed))
    assert np.abs(found - expected).sum() <= (0.02 if stage == "spectrum" else 0) * expected.sum()
