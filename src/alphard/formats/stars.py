"""The profiles of SNEC, STELLA and MESA. A row gives a zone's outer radius and its velocity."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.constants import R_sun

from alphard.base.arrays import Floats, Ints
from alphard.base.constants import KM, M_SUN
from alphard.formats import shells
from alphard.formats.composition import by_species, normalize, nuclide, summed
from alphard.formats.text import MOST_COLUMNS, Row, TextFile, are_numbers, read_text
from alphard.model.ejecta import Ejecta, shell_volume
from alphard.nuclear.species import Species, element_number, parse_species

_R_SUN = float(R_sun.cgs.value)
_RESOLVED = 1e-6  # the share of the enclosed mass above which a zone's own mass has digits to spare
_STELLA_SPECIES = "H He C N O Ne Na Mg Al Si S Ar Ca Fe Ni Ni56"
# The columns that may give a quantity: their unit in CGS, and whether they are logarithms.
_MESA_COLUMNS = {
    "radius": {
        "radius_cm": (1.0, False),
        "radius": (_R_SUN, False),
        "logR": (_R_SUN, True),
        "logR_cm": (1.0, True),
    },
    "density": {"density": (1.0, False), "rho": (1.0, False), "logRho": (1.0, True)},
    "temperature": {"temperature": (1.0, False), "logT": (1.0, True)},
    "velocity": {"velocity": (1.0, False), "vel_km_per_s": (KM, False), "u": (1.0, False)},
    "mass": {"mass": (M_SUN, False), "mass_grams": (1.0, False)},
}


class _Zones(NamedTuple):
    """From the centre outwards, in CGS."""

    mass: Floats  # enclosed
    radius: Floats
    velocity: Floats
    density: Floats
    temperature: Floats
    lines: Ints


class StarError(shells.NotEjectaError):
    """With what else it takes to explode the star."""

    core: float  # grams within the profile's first radius
    composition_hint: str


def is_snec(file: TextFile) -> bool:
    count, first, _ = file.opening
    return are_numbers(count, 1) and are_numbers(first, 7, 8)


def read_snec(file: TextFile) -> Ejecta:
    rows = file.rows()
    first = next(rows)
    taken = file.take(rows, file.count(first.text, first.line, "zones"))
    values = file.matrix(taken)
    order = shells.outwards(values[:, 0])
    _, mass, radius, temperature, density, velocity = values[order].T[:6]
    zones = _Zones(mass, radius, velocity, density, temperature, shells.lines_of(taken)[order])
    isotopes = shells.companion(file.path, r"(\.[a-z]+)?$", ".iso.dat")
    fractions = {} if isotopes is None else _snec_fractions(read_text(isotopes), mass)
    return _assemble(file.path, zones, fractions, "Put NAME.iso.dat beside NAME.short.")


def is_stella(file: TextFile) -> bool:
    header, first, _ = file.opening
    if not (are_numbers(header, 4, 5) and are_numbers(first, 7, 8)):
        return False
    return header[1].isdecimal() and first[0].isdecimal()


def read_stella(file: TextFile) -> Ejecta:
    rows = file.rows()
    header = next(rows)
    time, _, core, inner = file.matrix([header])[0, :4].tolist()
    taken = file.take(rows, file.count(header.text.split()[1], header.line, "zones"))
    values = file.matrix(taken)
    order = shells.outwards(values[:, 0])
    radius, density, temperature, velocity = values[order].T[2:6]
    abundances = shells.companion(file.path, r"(\.[a-z]+)?$", ".abn")
    composition = {} if abundances is None else _stella_fractions(read_text(abundances), density)
    hint = "Put NAME.abn beside NAME.hyd."
    with shells.tracing(file.path, shells.lines_of(taken)[order]), _around(core * M_SUN, hint):
        edges = np.append(inner, radius), np.append(velocity[0] * inner / radius[0], velocity)
        return shells.coasting(
            file.path, *edges, density, composition, temperature, time, hint=hint
        )


def is_mesa(file: TextFile) -> bool:
    return {"model_number", "num_zones"} <= set(file.opening[1])


def read_mesa(file: TextFile) -> Ejecta:
    rows = file.rows()
    header = [next(rows, Row(len(file.lines), "")) for _ in range(5)]
    stated = dict(zip(header[1].text.split(), header[2].text.split(), strict=False))
    count = file.count(stated.get("num_zones", ""), header[2].line, "zones")
    names, taken = header[4].text.split(), file.take(rows, count)
    table = dict(zip(names, file.matrix(taken, len(names)).T, strict=True))

    def column(quantity: str) -> Floats:
        for name, (unit, is_logarithm) in _MESA_COLUMNS[quantity].items():
            if name in table:
                return unit * (10 ** table[name] if is_logarithm else table[name])
        if quantity == "velocity":  # a star in hydrostatic equilibrium
            return np.zeros(count)
        raise file.error(
            f"there is no column of the {quantity}",
            header[4].line,
            hint=f"Add one of {', '.join(_MESA_COLUMNS[quantity])} to profile_columns.list.",
        )

    with shells.tracing(file.path, line=header[4].line):
        order = shells.outwards(column("radius"))
        profiles = [column(quantity)[order] for quantity in _Zones._fields[:5]]
        fractions = summed(
            (species, values[order])
            for name, values in table.items()
            if (species := _mesa_species(name))
        )
    zones = _Zones._make([*profiles, shells.lines_of(taken)[order]])
    return _assemble(file.path, zones, fractions, "Put add_abundances in profile_columns.list.")


def _mesa_species(name: str) -> Species | None:
    if name in ("neut", "prot"):
        return nuclide(0, 1)
    match = re.fullmatch(r"([a-z]{1,2})(\d+)", name)
    is_nuclide = match and 0 < element_number(match[1]) <= int(match[2])
    return parse_species(name) if is_nuclide else None


def _snec_fractions(file: TextFile, mass: Floats) -> dict[Species, Floats]:
    """On the profile's zones, which need not be this file's."""
    rows = file.rows()
    sizes, *numbers = (next(rows, Row(len(file.lines), "0")) for _ in range(3))
    zones, species = (f"{size:g}" for size in file.matrix([sizes], 2)[0])
    count = file.count(species, sizes.line, "isotopes", MOST_COLUMNS)
    values = file.matrix(file.take(rows, file.count(zones, sizes.line, "zones")), count + 2)
    values = values[shells.outwards(values[:, 0])]
    with shells.tracing(file.path, line=numbers[0].line):
        named = [nuclide(z, a) for a, z in file.matrix(numbers, count).T.tolist()]
    columns = values.T[2:]
    if len(values) != mass.size or not np.allclose(values[:, 0], mass, rtol=1e-4):
        columns = np.array([np.interp(mass, values[:, 0], column) for column in columns])
    return summed(zip(named, columns, strict=True))


def _stella_fractions(file: TextFile, density: Floats) -> dict[str, Floats]:
    names = _STELLA_SPECIES.split()
    rows = file.take(file.rows(), density.size)
    values = file.matrix(rows, len(names) + 4)
    order = shells.outwards(values[:, 0])
    columns = dict(zip(names, values[order].T[4:], strict=True))
    excess = values[order, 4:].sum(axis=1) - 1
    if abs(excess - columns["Ni56"]).sum() < abs(excess).sum():  # some count ⁵⁶Ni as iron too
        columns["Fe"] = np.maximum(columns["Fe"] - columns["Ni56"], 0)
    with shells.tracing(file.path, shells.lines_of(rows)[order]):
        return normalize(by_species(columns.items()), density, file.path.name)


@contextmanager
def _around(core: float, hint: str) -> Iterator[None]:
    try:
        yield
    except shells.NotEjectaError as error:
        star = StarError(error.profile, error.cause, Path(error.path or ""), error.hint or "")
        star.core, star.composition_hint = float(core), hint
        raise star from None


def _assemble(path: Path, zones: _Zones, fractions: dict[Species, Floats], hint: str) -> Ejecta:
    """The codes follow mass, so a zone's density is its mass over its volume."""
    with shells.tracing(path, zones.lines):
        radius, velocity = np.append(0.0, zones.radius), np.append(0.0, zones.velocity)
        mass, volume = np.diff(zones.mass, prepend=0.0), shell_volume(radius)
        is_resolved = (mass > _RESOLVED * zones.mass) & (volume > 0)
        density = np.where(is_resolved, mass / volume, zones.density)
    # Around a compact remnant, the first row is only the inner edge.
    kept = slice(int(mass.size > 1 and not 0.5 < density[0] / (zones.density[0] or 1) < 2), None)
    with shells.tracing(path, zones.lines[kept]), _around(zones.mass[0] * kept.start, hint):
        density = density[kept]
        fractions = {species: fraction[kept] for species, fraction in fractions.items()}
        composition = normalize(fractions, density, path.name, least=0) if fractions else {}
        flow = radius[kept], velocity[kept], density, composition, zones.temperature[kept]
        return shells.coasting(path, *flow, hint=hint)
