"""Core-collapse supernovae on coarse grids."""

import numpy as np
import pytest
from astropy import units as u

import alphard
from alphard.base.constants import C_LIGHT, DAY, M_SUN
from alphard.model.progenitor import R_SUN

COARSE = {"flow.zones": 40, "flow.halvings": 2, "flow.grey_step": 0.02}
FEW = COARSE | {"gamma.packets": 5000, "grid.bin_width": "6000km/s"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("flow")


@pytest.fixture(scope="module")
def supergiant(folder):
    return alphard.run("type-iip-grey", settings=FEW | {"lightcurve.until": "250d"}, output=folder)


def test_energy_closes_and_ends_as_motion(supergiant):
    summary = supergiant.summary
    assert summary["converged"]
    assert summary["energy_error"] < 1e-3
    assert summary["kinetic_energy_erg"] == pytest.approx(1e51, rel=0.03)
    assert summary["mass_msun"] == pytest.approx(10.6, rel=1e-3)


def test_the_shock_breaks_out_for_a_light_crossing_time(supergiant):
    flow, data = supergiant.summary["flow"], supergiant.data
    # Matzner & McKee 1999, eq. 38, for a convective envelope.
    energy = 1.7e48 * (10.6 / 10) ** -0.44 * (600 * R_SUN / 3.5e13) ** 1.74
    flash = data.isel(time=np.abs(data.time - flow["breakout_time_d"]) < 0.05)
    radiated = np.trapezoid(flash.L_bol, flash.time * DAY)
    assert 1 / 3 < radiated / energy < 3
    assert 0.5 < radiated / flow["breakout_luminosity_erg_s"] / (600 * R_SUN / C_LIGHT) < 3


def test_a_plateau_drops_to_a_radioactive_tail(supergiant):
    data = supergiant.data
    at = dict(zip((30, 70, 110), np.interp([30, 70, 110], data.time, data.L_bol), strict=True))
    assert at[30] / 2.2 < at[70] > 2.5 * at[110]
    cobalt = 1.45e43 * 0.04 * np.exp(-250 / 111.3)  # Nadyozhin 1994
    assert data.L_bol[-1] == pytest.approx(cobalt, rel=0.08)


def test_zones_are_halved_and_merged_and_steps_outrun_sound(supergiant):
    zones = supergiant.data.flow_zones.values
    assert zones.max() > 60 > zones[-1]
    assert supergiant.summary["flow"]["most_sound_crossings"] > 2


def test_the_folder_holds_a_model_and_a_report(supergiant, folder):
    assert alphard.model_info(folder / "ejecta.nc")["mass_msun"] == pytest.approx(10.6, rel=1e-3)
    assert "First light and photosphere" in (folder / "report.html").read_text()
    assert alphard.Result.load(folder).ejecta.total_mass == pytest.approx(10.6 * M_SUN, rel=1e-3)


def test_a_piston_makes_the_same_ejecta_as_a_bomb():
    bomb, piston = (
        alphard.explode("type-ib", settings=COARSE | {"progenitor.driver": driver})
        for driver in ("bomb", "piston")
    )
    for result in (bomb, piston):
        assert result.summary["kinetic_energy_erg"] == pytest.approx(1e51, rel=0.03)
        assert result.summary["flow"]["departure"] < 0.02
    medians = [
        np.interp(0.5, np.cumsum(each.mass) / each.total_mass, each.velocity)
        for each in (bomb.ejecta, piston.ejecta)
    ]
    assert medians[0] == pytest.approx(medians[1], rel=0.1)


def test_a_weak_explosion_leaves_a_heavier_remnant():
    settings = FEW | {"progenitor.energy": "2e49erg", "lightcurve.until": "20d"}
    summary = alphard.run("type-iip-grey", settings=settings).summary
    assert summary["flow"]["fallback_msun"] > 0.1
    assert summary["flow"]["remnant_msun"] + summary["mass_msun"] == pytest.approx(12, rel=1e-3)
    assert any("fell back" in note for note in summary["notes"])


def test_an_interrupted_flow_resumes_to_the_same_result(supergiant, tmp_path):
    def interrupt(event):
        if event.stage == "flow" and event.fraction > 0.5:
            raise KeyboardInterrupt

    settings, seen = FEW | {"lightcurve.until": "250d"}, []
    with pytest.raises(KeyboardInterrupt):
        alphard.run("type-iip-grey", settings=settings, output=tmp_path, progress=interrupt)
    resumed = alphard.run(
        "type-iip-grey", settings=settings, output=tmp_path, resume=True, progress=seen.append
    )
    assert seen[0].fraction > 0.02
    assert resumed.data.L_bol.values.tolist() == supergiant.data.L_bol.values.tolist()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model.source": "snia"}, "only from one"),
        ({"spectrum.times": "50d"}, "grey light cannot give a spectrum"),
        ({"gamma.times": "50d"}, "does not apply to a flow"),
        ({"progenitor.energy": 1e51}, "unit"),
        ({"progenitor.energy": "1e51J"}, "must lie between"),
    ],
)
def test_contradictions_are_refused(settings, message):
    with pytest.raises(alphard.InputError, match=message):
        alphard.run("type-iip-grey", settings=settings)


@pytest.mark.parametrize("lte", [False, True])
def test_many_frequencies_hand_over_to_free_expansion(lte):
    """A ball of hot helium, whose light both solvers follow for a while."""
    velocity = np.linspace(0, 1e9, 21)
    density = 2e-10 * np.exp(-velocity[1:] / 2e8)
    ball = alphard.ejecta(
        time="3d",
        velocity_edges=velocity * u.cm / u.s,
        density=density * u.g / u.cm**3,
        composition={"He": 0.95, "Ni56": 0.05},
    )
    settings = {
        "flow.zones": 30,
        "flow.halvings": 1,
        "grid.zones": 16,
        "grid.bin_width": "6000km/s",
        "gamma.packets": 10_000,
    }
    result = alphard.lightcurve(ball, "7d", lte=lte, settings=settings)
    flow = result.summary["flow"]
    assert result.converged
    assert 3 < flow["spectral_from_d"] < flow["hand_over_d"] < 5
    assert abs(flow["seam"]) < 0.15
    assert np.all(np.diff(result.data.step_time) > 0)
