import numpy as np
import pytest
from astropy.table import Table

import alphard

COARSE = {
    "flow.zones": 24,
    "flow.halvings": 0,
    "flow.grey_step": 0.04,
    "grid.bin_width": "9000km/s",
    "gamma.packets": 2000,
    "lightcurve.until": "40d",
}
ENERGY = "progenitor.energy"


@pytest.mark.validation
def test_a_series_finds_the_model_that_was_observed_and_keeps_its_runs(tmp_path):
    truth = alphard.run("type-iip-grey", settings=COARSE | {ENERGY: "1e51erg"}).lightcurve
    days = np.arange(5.0, 36, 5)
    rows = [
        f"{60000 + day},{band},{np.interp(day, truth['time'].value, truth[band].value) + 30}"
        for day in days
        for band in "BV"
    ]
    (photometry := tmp_path / "seen.csv").write_text("\n".join(["mjd,band,mag", *rows]))
    arguments = {
        "output": tmp_path / "series",
        "settings": COARSE,
        "observations": {"photometry": photometry, "distance": "9Mpc..11Mpc"},
    }
    vary = {ENERGY: ["3e51erg", "1e51erg"], "progenitor.mass_cut": ["1.4Msun"]}
    table = alphard.series("type-iip-grey", vary, **arguments)
    assert table[ENERGY].tolist() == ["1e51erg", "3e51erg"]
    assert table["misfit"].value[0] < 0.02 < 0.2 < table["misfit"].value[1]
    assert table["distance"].value == pytest.approx([10, 11], rel=0.01)

    # Extended by a run that fails, it repeats none and loses none.
    summary = tmp_path / "series" / table["run"][0] / "summary.json"
    written, vary = (
        summary.stat().st_mtime_ns,
        {ENERGY: ["1e51erg"], "progenitor.mass_cut": ["20Msun", "1.4Msun"]},
    )
    with pytest.warns(alphard.AlphardWarning, match="failed: the mass cut"):
        alphard.series("type-iip-grey", vary, **arguments)
    assert summary.stat().st_mtime_ns == written
    stored = Table.read(tmp_path / "series" / "series.ecsv")
    assert stored["status"].tolist() == ["converged", "failed"]
    assert stored.meta["format_version"] == 1


@pytest.mark.parametrize(
    ("vary", "more", "message"),
    [
        ({}, {}, "nothing is varied"),
        ({"grid.zones": [48, 2]}, {}, "grid.zones"),
        ({"grid.zone": [48]}, {}, "nearest valid one is grid.zones"),
        ({"grid.zones": "48"}, {}, "needs a list"),
        ({"grid.zones": range(200), "gamma.seed": range(200)}, {}, "40,000 runs"),
        ({"grid.zones": [48]}, {"settings": {"grid.zones": 9}}, "both varied and set"),
        ({"grid.zones": [48]}, {"observations": {"photometry": "absent.csv"}}, "absent.csv"),
        ({"grid.zones": [48]}, {"observations": {"distance": "1..2"}}, "unit"),
    ],
)
def test_a_bad_series_is_refused_before_it_starts(tmp_path, vary, more, message):
    with pytest.raises(alphard.InputError, match=message):
        alphard.series("snia", vary, tmp_path / "series", **more)
    assert not (tmp_path / "series").exists()
