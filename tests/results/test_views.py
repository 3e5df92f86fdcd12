"""Three-dimensional runs in a result."""

import numpy as np
import pytest
import xarray as xr

from alphard.base.constants import ANGSTROM, DAY, KM
from alphard.model.mesh import Mesh
from alphard.montecarlo.directions import Direction, fan
from alphard.montecarlo.stokes import Polarization
from alphard.results import views, views_plots
from alphard.results.slices import cut, slices_dataset

WAVELENGTH = np.geomspace(2000, 20_000, 200) * ANGSTROM
OPTICAL = slice(40, 140)
DIRECTIONS = fan(Direction(np.pi / 2))


def view(days, converged=True):
    """Flat spectra that brighten from one direction to the next, with q = 1% sin²i."""
    light = 1e46 * np.outer([1, 2, 3, 4], np.ones(WAVELENGTH.size))
    seen = light[:, OPTICAL]
    q = 0.01 * np.sin(np.array(DIRECTIONS)[:, :1]) ** 2 + 0 * seen
    error = 4e-4 + 0 * q
    stokes = Polarization(
        WAVELENGTH[OPTICAL], seen, q, -q / 2, error, error, 0 * q, seen, seen, 8192, converged
    )
    return views.View(days * DAY, WAVELENGTH, light * days, DIRECTIONS, stokes, "stretched sphere")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    mesh = Mesh.uniform(3, 9000 * KM).refine(np.arange(27) == 13)
    cells = slices_dataset(
        mesh, DAY, {"temperature": (1e4 + mesh.centre[:, 2] / KM, "K", "of the gas")}
    )
    path = tmp_path_factory.mktemp("views") / "result.nc"
    xr.merge([views.views_dataset([view(10), view(20, False)]), cells]).to_netcdf(
        path, engine="h5netcdf"
    )
    return xr.load_dataset(path, decode_times=False)


def test_the_table_is_of_the_first_direction_and_masks_what_was_not_computed(stored):
    columns, meta = views.seen_spectrum(stored, 20.0)
    assert list(columns) == ["wavelength", "L_lambda", "q", "u", "q_err", "u_err"]
    assert columns["L_lambda"].values == pytest.approx(2e39)
    assert columns["q"].values[OPTICAL] == pytest.approx(0.01)
    assert np.isnan(np.delete(columns["q"].values, OPTICAL)).all()
    assert meta == {
        "time_d": 20,
        "inclination_deg": 90,
        "azimuth_deg": 0,
        "approximation": "stretched sphere",
    }


def test_imprecise_polarization_is_flagged_and_an_approximation_named(stored):
    figures = views.views_figures(stored)
    assert figures[0]["polarization"]["mean_u"] == pytest.approx(-0.005)
    (failure,) = views.views_failures(figures)
    assert "at 20 d is known only to ±0.040%" in failure
    (note,) = views.views_notes(figures)
    assert "stretched sphere" in note


def test_a_cut_shows_the_refined_cells_of_its_plane():
    mesh = Mesh.uniform(3, 3.0).refine(np.arange(27) == 13)
    assert cut(mesh, mesh.centre[:, 2], axis=1)[2].tolist() == [-2, -2, -0.5, 0.5, 2, 2]


def test_the_report_has_a_figure_of_each_kind(stored):
    found = {
        heading: figure for heading, figure, _ in views_plots.figures(stored.isel(view_time=[0]))
    }
    assert [heading.removesuffix(" at 10 d") for heading in found] == [
        "Spectra by direction",
        "Polarization",
        "The Q-U plane",
        "Slices",
    ]
    per_cent = [line.get_ydata()[0] for line in found["Polarization at 10 d"].axes[0].lines[:4]]
    assert per_cent == pytest.approx([0, 0.25, 0.75, 1])
    assert not list(views_plots.figures(xr.Dataset()))
