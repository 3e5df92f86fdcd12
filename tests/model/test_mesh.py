import numpy as np
import pytest

from alphard.base.errors import InputError
from alphard.model.mesh import OUTSIDE, Mesh, cell_at, cell_beyond, distance_to_face


@pytest.fixture(scope="module")
def mesh():
    """Five roots across, halved three times around one point and once at random."""
    mesh = Mesh.uniform(5, 2.0)
    for _ in range(3):
        mesh = mesh.refine(np.arange(mesh.cells) == mesh.locate([0.41, -0.39, 1.21]))
    return mesh.refine(np.random.default_rng(1).random(mesh.cells) < 0.05)


def holds(mesh, cell, point):
    return (abs(point - mesh.centre[cell]) <= mesh.size[cell, np.newaxis] / 2 + 1e-12).all()


def test_a_uniform_mesh_reshapes_to_x_y_z():
    centre = Mesh.uniform(3, 1.5).centre.reshape(3, 3, 3, 3)
    assert centre[0, 1, 2] == pytest.approx([-1, 0, 1])


def test_refined_cells_fill_the_cube_and_touch_only_cells_of_similar_size(mesh):
    assert mesh.level.max() >= 3
    assert mesh.volume.sum() == pytest.approx(4.0**3)
    gap = abs(mesh.centre[:, np.newaxis] - mesh.centre).max(axis=2)
    touching = gap <= (mesh.size[:, np.newaxis] + mesh.size) / 2 + 1e-12
    assert abs(mesh.level[:, np.newaxis] - mesh.level)[touching].max() == 1
    mesh.check()


def test_the_faces_close_each_cell(mesh):
    """Gauss's theorem for the field (x, y, z), whose divergence is 3."""
    faces = mesh.faces
    flux = faces.area * faces.centre[np.arange(faces.axis.size), faces.axis]
    outflow = np.bincount(faces.lower + 1, flux) - np.bincount(faces.upper + 1, flux)
    assert outflow[1:] == pytest.approx(3 * mesh.volume)
    on_boundary = (faces.lower == OUTSIDE) | (faces.upper == OUTSIDE)
    assert faces.area[on_boundary].sum() == pytest.approx(6 * 4.0**2)


def test_points_are_found_in_their_cells(mesh):
    points = np.random.default_rng(2).normal([0.4, -0.4, 1.2], 0.5, (500, 3))
    cells = mesh.locate(points)
    inside = (abs(points) < 2).all(axis=1)
    assert ((cells == OUTSIDE) == ~inside).all()
    assert holds(mesh, cells[inside], points[inside])
    assert [cell_at(mesh.tree, *point) for point in points] == cells.tolist()


@pytest.mark.parametrize("direction", [(0.3, -0.5, -0.81), (0.0, 0.0, -1.0), (-1.0, 1.0, -1.0)])
def test_a_line_passes_from_cell_to_cell_to_the_boundary(mesh, direction):
    point, step = np.array([0.4, -0.4, 1.2]), np.array(direction)  # a corner of eight cells
    cell = cell_at(mesh.tree, *point)
    while cell != OUTSIDE:
        length, side = distance_to_face(mesh.tree, cell, *point, *step)
        assert holds(mesh, cell, point + step * length / 2)
        point = point + step * length
        cell = cell_beyond(mesh.tree, cell, side, *point)
    assert abs(point).max() == pytest.approx(2)


def test_averages_keep_integrals_in_both_directions(mesh):
    coarse = Mesh.uniform(5, 2.0).refine(np.arange(125) < 20)
    values = np.random.default_rng(3).random((2, mesh.cells))
    merged = coarse.averages(values, mesh)
    assert merged @ coarse.volume == pytest.approx(values @ mesh.volume)
    assert mesh.averages(merged, coarse) @ mesh.volume == pytest.approx(values @ mesh.volume)


def test_cells_that_overlap_or_leave_gaps_are_refused():
    mesh = Mesh.uniform(2, 1.0)
    with pytest.raises(InputError, match="do not fill"):
        Mesh(2, 1.0, mesh.level[1:], mesh.index[1:]).check()
    with pytest.raises(InputError, match="overlap"):
        Mesh(2, 1.0, mesh.level, mesh.index[[0, 0, 2, 3, 4, 5, 6, 7]]).check()


def test_averages_between_unrelated_meshes_keep_a_uniform_field_and_what_lies_beyond(mesh):
    other = Mesh.uniform(3, 2.0).refine(np.arange(27) % 5 == 0)
    assert other.averages(np.ones(mesh.cells), mesh) == pytest.approx(1)
    smaller = Mesh.uniform(4, 1.3)
    carried = smaller.averages(np.ones(mesh.cells), mesh)
    assert carried @ smaller.volume == pytest.approx(4.0**3)
    assert carried.reshape(4, 4, 4)[1:-1, 1:-1, 1:-1] == pytest.approx(1)
