"""ARTIS's model.txt and abundances.txt, in one, two or three dimensions."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.base.constants import C_LIGHT, DAY, KM
from alphard.base.errors import InputError
from alphard.formats import shells
from alphard.formats.composition import by_atomic_number, by_species, normalize, separate_isotopes
from alphard.formats.compression import existing
from alphard.formats.text import MOST_ROWS, Row, TextFile, are_numbers, read_text
from alphard.model.averaging import shell_shares
from alphard.model.checks import check_profile, check_time, require
from alphard.model.cube import Ejecta3D
from alphard.model.ejecta import Ejecta, shell_volume
from alphard.model.mesh import Mesh
from alphard.nuclear.species import Species, parse_species

MOST_CELLS = 128**3
VACUUM = -90  # ARTIS takes a lower log ρ as empty
NUCLIDES = ("Ni56", "Co56", "Fe52", "Cr48", "Ni57", "Co57")  # unless a comment names others

_SLACK = 0.01  # by which ARTIS lets isotopes outweigh their element
_WHERE = "Put abundances.txt beside it, with a row of elements for each cell."


class Cells(NamedTuple):
    """The content of model.txt."""

    time: float
    shape: tuple[int, ...]
    largest_velocity: float  # of a grid in two or three dimensions
    values: Floats  # [cell, column]: its number, its position and its density
    isotopes: dict[Species, Floats]
    lines: Ints


def is_artis(file: TextFile) -> bool:
    counts, time, _ = file.opening
    return are_numbers(counts, 1, 2) and counts[0].isdecimal() and are_numbers(time, 1)


def read_artis(file: TextFile) -> Ejecta:
    """A grid in two or three dimensions is averaged over directions."""
    return _as_sphere(file.path, *_read_model(file))


def read_artis_unaveraged(file: TextFile) -> Ejecta | Ejecta3D:
    """A grid in three dimensions keeps its cells."""
    cells, fractions = _read_model(file)
    if len(cells.shape) == 3 and fractions is not None:
        mesh = Mesh.uniform(cells.shape[0], cells.largest_velocity)
        order = np.ravel_multi_index(tuple(mesh.index.T), cells.shape, order="F")  # x runs fastest
        density = cells.values[order, -1]
        if not density[np.linalg.norm(mesh.centre, axis=1) >= C_LIGHT].any():
            composition = {name: x[order] for name, x in fractions.items()}
            with shells.tracing(file.path, cells.lines[order]):
                name = shells.model_name(file.path)
                return Ejecta3D(cells.time, mesh, density, composition, name=name)
    return _as_sphere(file.path, cells, fractions)


def _read_model(file: TextFile) -> tuple[Cells, dict[str, Floats] | None]:
    cells = read_cells(file)
    abundances = _abundance_file(file.path)
    return cells, None if abundances is None else _read_fractions(read_text(abundances), cells)


def _as_sphere(path: Path, cells: Cells, fractions: dict[str, Floats] | None) -> Ejecta:
    if len(cells.shape) == 1:
        edges, density = spherical(cells)
    else:
        edges, density, fractions = _averaged(path, cells, fractions)
    with shells.tracing(path, cells.lines if len(cells.shape) == 1 else None):
        if fractions is None:
            raise shells.without_composition(path, cells.time, edges, density, _WHERE)
        return Ejecta(cells.time, edges, density, fractions, name=shells.model_name(path))


def read_cells(file: TextFile) -> Cells:
    rows = file.rows()
    first, second = next(rows), next(rows)
    is_grid = are_numbers(file.opening[2], 1)
    limit = MOST_CELLS if is_grid else MOST_ROWS
    shape = tuple(file.count(word, first.line, "cells", limit) for word in first.text.split())
    count = file.count(str(math.prod(shape)), first.line, "cells", limit)
    time = file.number(second.text, second.line, "the time") * DAY
    with shells.tracing(file.path, line=second.line):
        check_time(time)
    largest, last = 0.0, second
    if is_grid:
        last = next(rows)
        largest = file.number(last.text, last.line, "the largest velocity")
        if not 0 < largest < C_LIGHT:
            raise file.error(f"the largest velocity is {largest:g} cm/s", last.line)
        shape = shape if len(shape) == 2 else (round(count ** (1 / 3)),) * 3
    if math.prod(shape) != count or is_grid == (len(shape) == 1):
        grid = "do not fill a cube" if is_grid else "have no largest velocity"
        raise file.error(f"the {count} cells {grid}", first.line)

    leading = len(shape) + 2
    start = next(file.rows(last.line), last)
    if len(start.text.split()) == leading:  # the mass fractions are on a line of their own
        halves = file.take(rows, 2 * count)
        pairs = zip(halves[::2], halves[1::2], strict=True)
        taken = [Row(one.line, f"{one.text} {other.text}") for one, other in pairs]
    else:
        taken = file.take(rows, count)
    values = file.matrix(taken)
    names = _column_names(file, last.line, start.line, values.shape[1], leading)
    order = shells.outwards(values[:, 0])
    values, lines = values[order], shells.lines_of(taken)[order]
    with shells.tracing(file.path, lines, start.line - 1):
        _check_numbering(values[:, 0])
        isotopes = by_species(
            (name[2:], values[:, at])
            for at, name in enumerate(names)
            if name.startswith("X_") and name[-1].isdecimal() and name not in ("X_n1", "X_neut1")
        )
    return Cells(time, shape, largest, values[:, :leading], isotopes, lines)


def spherical(cells: Cells) -> tuple[Floats, Floats]:
    """The edges and densities of a model in one dimension."""
    logarithm = cells.values[:, 2]
    with np.errstate(over="ignore"):
        density = np.where(logarithm > VACUUM, 10**logarithm, 0.0)
        return np.append(0.0, cells.values[:, 1] * KM), density


def _column_names(file: TextFile, after: int, start: int, width: int, leading: int) -> list[str]:
    for line in range(start - 1, after, -1):
        if "X_" in file.lines[line - 1]:
            names = file.lines[line - 1].strip().lstrip("#").split()
            if len(names) != width:
                raise file.error(f"{len(names)} columns are named, but a cell has {width}", line)
            return names
    if width - leading not in (5, 7):
        raise file.error(f"a cell has {width} values, not {leading + 5} or {leading + 7}", start)
    return [*[""] * leading, "X_Fegroup", *(f"X_{name}" for name in NUCLIDES)][:width]


def _check_numbering(number: Floats) -> None:
    expected = np.arange(number.size) + (number[0] != 0)
    require(
        number == expected, lambda at: f"cell {number[at]:g} stands where {expected[at]} should"
    )


def _abundance_file(model: Path) -> Path | None:
    if found := shells.companion(model, "model", "abundances", "abundance", "abund"):
        return found
    is_another_models = existing(model.with_name("model.txt")) not in (None, model)
    return None if is_another_models else existing(model.with_name("abundances.txt"))


def _read_fractions(file: TextFile, cells: Cells) -> dict[str, Floats]:
    rows = file.take(file.rows(), len(cells.values))
    if len(cells.shape) > 1:  # an empty cell may give only its number
        width = max(len(row.text.split()) for row in rows)
        rows = [Row(line, text + " 0" * (width - len(text.split()))) for line, text in rows]
    values = file.matrix(rows)
    order = shells.outwards(values[:, 0])
    density = spherical(cells)[1] if len(cells.shape) == 1 else cells.values[:, -1]
    with shells.tracing(file.path, shells.lines_of(rows)[order]):
        _check_numbering(values[order, 0])
        # ARTIS takes any numbers that are in proportion to the mass fractions.
        elements = normalize(
            by_atomic_number(values[order, 1:]), density, file.path.name, least=0, most=math.inf
        )
        columns = {Species(s.atomic_number): np.zeros_like(density) for s in cells.isotopes}
        columns |= {parse_species(name): fraction for name, fraction in elements.items()}
        columns |= {species: x * (density > 0) for species, x in cells.isotopes.items()}
        return normalize(separate_isotopes(columns, _SLACK), density, file.path.name)


def _averaged(
    path: Path, cells: Cells, fractions: dict[str, Floats] | None
) -> tuple[Floats, Floats, dict[str, Floats] | None]:
    """Like ARTIS, this places a cell by its number: the first axis runs fastest."""
    density = cells.values[:, -1]
    with shells.tracing(path, cells.lines):
        check_profile("density", density, density.size)
    if not density.any():
        raise InputError("the density is zero in every cell", path=path)
    filled = np.flatnonzero(density)
    is_cube = len(cells.shape) == 3
    origin = -cells.largest_velocity * np.array([1, 1, 1] if is_cube else [0, 1])
    width = (cells.largest_velocity - origin) / cells.shape
    low = origin + width * np.column_stack(np.unravel_index(filled, cells.shape, order="F"))
    area = width[0] ** 2 * (1 if is_cube else math.pi * (1 + 2 * low[:, 0] / width[0]))
    mass = density[filled] * area * width[-1] * cells.time**3

    farthest = np.linalg.norm(np.maximum(abs(low), abs(low + width)), axis=1).max()
    farthest = min(farthest, 0.999 * C_LIGHT)
    per_cell = 4 if max(cells.shape) <= 32 else 2  # thin shells keep the kinetic energy
    edges = np.linspace(0, farthest, math.ceil(per_cell * farthest / width.min()) + 1)
    shares = shell_shares(low, width, edges)
    shell_mass = shares @ mass
    if fractions is not None:
        weight = 1 / np.where(shell_mass > 0, shell_mass, 1)
        fractions = {name: shares @ (mass * x[filled]) * weight for name, x in fractions.items()}
    shells.warn(path, shells.averaging_note(" × ".join(map(str, cells.shape)), edges.size - 1))
    return edges, shell_mass / shell_volume(edges * cells.time), fractions
