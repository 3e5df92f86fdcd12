import core_collapse as runs
import numpy as np
import pytest

pytestmark = [pytest.mark.validation, pytest.mark.reference]


def test_the_stripped_star_peaks_as_in_snec():
    data = runs.stripped_star().data
    ours, theirs = (
        runs.radioactive_peak(data.time, data.L_bol),
        runs.radioactive_peak(*runs.snec_curve()),
    )
    print(
        "ours",
        ours,
        "SNEC",
        theirs,
        "by its rule",
        runs.radioactive_peak(*runs.as_snec_reports(data)),
    )
    assert ours == pytest.approx(theirs, rel=0.15)


@pytest.mark.parametrize("run", [runs.grey_supergiant, runs.nlte_supergiant])
def test_the_supergiant_breaks_out_and_has_a_plateau(run):
    result = run()
    flow, data = result.summary["flow"], result.data
    curve = np.interp([20, 50, 70, 160], data.time, data.L_bol)
    print(flow, curve)
    assert result.converged
    assert flow["energy_error"] < 0.01
    assert 1e44 < flow["breakout_luminosity_erg_s"] < 3e45
    assert curve[0] / 2.2 < curve[2] > 4 * curve[3]


@pytest.mark.parametrize(
    "run",
    [
        pytest.param(runs.nlte_supergiant, id="NLTE"),
        pytest.param(lambda: runs.grey_supergiant(core=0.01), id="grey, clear core"),
        pytest.param(
            runs.grey_supergiant,
            id="grey",
            marks=pytest.mark.xfail(strict=True, reason="SNEC's floor keeps the core opaque"),
        ),
    ],
)
def test_the_tail_follows_the_decay(run):
    ratio = runs.tail(run(), 160, 220)
    print(ratio.min(), ratio.max())
    assert ratio == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("quantity", runs.POPOV)
def test_the_plateau_scales_as_popov_found(quantity):
    ours = np.array([runs.plateau(energy)[quantity] for energy in runs.ENERGIES])
    ratio = ours / ours[1] / (np.array(runs.ENERGIES) / runs.ENERGIES[1]) ** runs.POPOV[quantity]
    print(ours, ratio, "exponent", runs.popov_exponents()[quantity])
    assert ratio == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("line", runs.BALMER)
def test_the_plateau_shows_balmer_p_cygni_lines(line):
    profile = runs.p_cygni(runs.BALMER[line])
    print(profile)
    assert runs.plateau_spectrum().converged
    assert profile["trough"] < 0.8
    assert profile["peak"] > 1.1
    assert -8000 < profile["at"] < -2500


def test_the_torch_is_worth_three_times_the_zones():
    zones = [runs.front(*grid).flow_zones.max().item() for grid in (runs.TORCH, runs.FIXED)]
    errors = [runs.front_error(*grid) for grid in (runs.TORCH, runs.FIXED)]
    print(zones, errors)
    assert 3 * zones[0] <= zones[1]
    assert errors[0] <= errors[1]


def test_both_solvers_agree_on_freely_expanding_ejecta():
    days, difference = runs.disagreement()
    print(dict(zip(days.round(1).tolist(), difference.round(3).tolist(), strict=True)))
    # The first epoch still shows the thin layers' initial light, which each loses its own way.
    assert np.abs(difference[1:]).max() < 0.03
