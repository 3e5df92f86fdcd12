"""Models in two and three dimensions: those of ARTIS, and our own."""

import numpy as np
import pytest
import xarray as xr

from alphard.base.constants import DAY
from alphard.base.errors import AlphardWarning, InputError
from alphard.formats import load_any_model, load_model
from alphard.model.mapping import mesh_around, to_mesh
from alphard.workflows.convert import model_convert, model_info

TIME = 2 * DAY


def grid_model(shape, density, nickel):
    """Cells within ±10,000 km/s, on two lines each. Their positions are not used."""
    size = " ".join(map(str, shape)) if len(shape) == 2 else density.size
    number = np.arange(1, density.size + 1)
    density, nickel = density.ravel(order="F"), nickel.ravel(order="F")
    model, abundances = f"{size}\n2\n1e9\n", ""
    for cell, rho, x in zip(number, density, nickel, strict=True):
        model += f"{cell} {'0 ' * len(shape)} {rho}\n{x} {x} 0 0 0\n"
        abundances += f"{cell} {'0 ' * 13} {1 - x} {'0 ' * 13} {x} 0 0\n"
    return {"model.txt": model, "abundances.txt": abundances}


@pytest.mark.parametrize("shape", [(5, 5, 5), (8, 8, 8), (6, 12)])
def test_a_uniform_grid_averages_to_a_uniform_sphere_with_all_its_mass(save, shape):
    nickel = np.zeros(shape)
    nickel[..., : shape[-1] // 2] = 0.8  # only below the equator
    with pytest.warns(AlphardWarning, match="averaged over .* spherical shells"):
        ejecta = load_model(save(grid_model(shape, np.full(shape, 1e-10), nickel)))
    volume, mean_square = (8, 1) if len(shape) == 3 else (2 * np.pi, 1 / 2 + 1 / 3)
    mass = 1e-10 * volume * (1e9 * TIME) ** 3
    assert ejecta.total_mass == pytest.approx(mass, rel=1e-12)
    assert ejecta.isotope_mass("Ni56") == pytest.approx(mass * nickel.mean(), rel=1e-12)
    assert ejecta.kinetic_energy == pytest.approx(mass * mean_square * 1e18 / 2, rel=0.01)
    inside = ejecta.velocity_edges[1:] <= 1e9
    assert ejecta.density[inside] == pytest.approx(1e-10, rel=0.005, abs=0)


def test_the_first_axis_of_a_grid_runs_fastest(save):
    density = np.zeros((6, 12))
    density[5, 6] = 1e-10  # the outermost ring, at the equator
    with pytest.warns(AlphardWarning, match="6 × 12 cells"):
        ejecta = load_model(save(grid_model((6, 12), density, 0 * density)))
    assert ejecta.total_mass == pytest.approx(1e-10 * np.pi * 11 * (1e9 * TIME / 6) ** 3)


def test_a_cube_keeps_its_cells_with_x_running_fastest(save):
    density, nickel = np.full((4, 4, 4), 1e-10), np.zeros((4, 4, 4))
    density[3, 0, 1], nickel[3, 0, 1] = 5e-10, 0.8
    path = save(grid_model((4, 4, 4), density, nickel))
    cube = load_any_model(path)
    cell = cube.mesh.locate([7.5e8, -7.5e8, -2.5e8])
    assert np.flatnonzero(cube.composition["Ni56"]).tolist() == [cell]
    assert cube.density[cell] == 5e-10
    assert model_info(path)["cells"] == 64


def test_a_bad_cell_of_a_cube_is_traced_to_its_line(save):
    density = np.full((2, 2, 2), 1e-10)
    density[1, 0, 0] = -1e-10
    with pytest.raises(InputError, match="line 6: the density is -1e-10"):
        load_any_model(save(grid_model((2, 2, 2), density, 0 * density)))


@pytest.fixture
def stored(tmp_path):
    sphere = load_model("snia")
    mesh = mesh_around(sphere, 5, 0.8, halvings=1)
    cube = to_mesh(sphere, mesh, axis_ratio=0.8, nickel_offset=(1e8, 0, 0))
    return cube, model_convert(cube, tmp_path / "ejecta.nc")[0]


def test_a_stored_cube_comes_back_whole_or_as_its_average(stored):
    cube, path = stored
    again = load_any_model(path.parent)
    assert again.mesh.centre == pytest.approx(cube.mesh.centre)
    assert again.density == pytest.approx(cube.density, rel=1e-14, abs=0)
    assert again.composition["Ni56"] == pytest.approx(cube.composition["Ni56"])
    assert model_info(path) == pytest.approx(model_info(cube))
    with pytest.warns(AlphardWarning, match="averaged over .* spherical shells"):
        assert load_model(path).isotope_mass("Ni56") == pytest.approx(cube.isotope_mass("Ni56"))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda data: data.isel(cell=slice(1, None)), "do not fill a cube of 5³"),
        (lambda data: data.assign(level=data.level + 0.5), "level must be whole numbers"),
        (lambda data: data.assign(roots=2000), "do not fill a cube of 2000³"),
        (lambda data: data.isel(axis=[0, 1]), "not three values"),
        (lambda data: data.drop_vars("half_width"), "no variable half_width"),
        (lambda data: data.assign_attrs(format_version=99), "format version 99"),
    ],
)
def test_a_damaged_cube_is_refused(stored, change, fault):
    path = stored[1].with_name("damaged.nc")
    change(xr.load_dataset(stored[1], decode_times=False)).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(InputError, match=f"damaged.nc: .*{fault}"):
        load_any_model(path)
