"""Alphard's own model file, ejecta.nc."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from astropy import units as u
from numpy.typing import ArrayLike

from alphard.base.arrays import Floats, Ints
from alphard.base.constants import DAY, KM
from alphard.base.errors import InputError
from alphard.formats.versions import FORMAT_VERSION, check_format
from alphard.model.cube import Ejecta3D
from alphard.model.ejecta import Ejecta
from alphard.model.mapping import to_sphere
from alphard.model.mesh import Mesh

Variable = tuple[list[str], Any, dict[str, str]]


def variable(axes: str, values: ArrayLike, unit: str | None, meaning: str) -> Variable:
    units = {} if unit is None else {"units": unit}
    return axes.split(), np.asarray(values), units | {"long_name": meaning}


def load_dataset(path: Path) -> xr.Dataset:
    try:
        with xr.open_dataset(
            path, engine="h5netcdf", decode_times=False, phony_dims="sort"
        ) as stored:
            return stored.load()
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError("is damaged, unreadable or not a netCDF-4 file", path=path) from None


def ejecta_dataset(ejecta: Ejecta | Ejecta3D) -> xr.Dataset:
    fractions = list(ejecta.composition.values())
    if isinstance(ejecta, Ejecta):
        edges = variable("edge", ejecta.velocity_edges / KM, "km/s", "edge of a zone")
        zone, geometry = "zone", {"velocity_edge": edges}
    else:
        zone, geometry = "cell", mesh_variables(ejecta.mesh)
    variables = {
        "time": variable("", ejecta.time / DAY, "d", "epoch, since the explosion"),
        **geometry,
        "species": variable("species", list(ejecta.composition), None, "element or nuclide"),
        "density": variable(zone, ejecta.density, "g/cm3", "density"),
        "mass_fraction": variable(f"species {zone}", fractions, "1", "mass fraction"),
    }
    if ejecta.temperature is not None:
        variables["temperature"] = variable(zone, ejecta.temperature, "K", "temperature")
    return xr.Dataset(variables, attrs={"format_version": FORMAT_VERSION, "name": ejecta.name})


def mesh_variables(mesh: Mesh) -> dict[str, Variable]:
    return {
        "roots": variable("", mesh.roots, "1", "cells along an axis, before any is halved"),
        "half_width": variable("", mesh.half_width / KM, "km/s", "from the centre to each side"),
        "level": variable("cell", mesh.level.astype(np.int8), "1", "how often it was halved"),
        "index": variable(
            "cell axis", mesh.index.astype(np.int32), "1", "x, y and z among cells of its level"
        ),
    }


def mesh_from(data: xr.Dataset, prefix: str = "") -> Mesh:
    """The inverse of `mesh_variables`, whose names may have been given a `prefix`."""
    roots, level, index = (
        _whole_numbers(data, prefix + name, axes)
        for axes, name in enumerate(("roots", "level", "index"))
    )
    if index.shape != (level.size, 3):
        raise InputError(f"index has shape {index.shape}, not three values for {level.size} cells")
    mesh = Mesh(roots.item(), _values(data, f"{prefix}half_width", "cm/s", 0).item(), level, index)
    mesh.check()
    return mesh


def read_ejecta(path: Path) -> Ejecta | Ejecta3D:
    """Units are taken from the file, so that it may be edited or written by other programs."""
    data = load_dataset(path)
    if "summary" in data.attrs or "failure" in data.attrs:
        hint = "An explosion that succeeds writes its model to ejecta.nc."
        raise InputError("holds the results of a run, not a model", path=path, hint=hint)
    check_format(data.attrs.get("format_version", 1), path)
    try:
        return any_ejecta_from(data.assign_attrs(name=data.attrs.get("name") or path.stem))
    except InputError as error:
        raise InputError(error.cause, path=path, hint=error.hint) from None


def ejecta_from(data: xr.Dataset) -> Ejecta:
    """Averaged over directions, if they have three dimensions."""
    ejecta = any_ejecta_from(data)
    return ejecta if isinstance(ejecta, Ejecta) else to_sphere(ejecta)


def any_ejecta_from(data: xr.Dataset) -> Ejecta | Ejecta3D:
    time = _values(data, "time", "s", 0).item()
    is_mesh = "roots" in data and "velocity_edge" not in data
    geometry = mesh_from(data) if is_mesh else _values(data, "velocity_edge", "cm/s", 1)
    fractions = _values(data, "mass_fraction", "", 2)
    if "species" not in data.mass_fraction.coords:
        raise InputError("mass_fraction has no axis of names, species")
    names = data.species.values.astype(str).tolist()
    if len(set(names)) < len(names):
        raise InputError(f"species names {max(names, key=names.count)} twice")
    by_species = np.moveaxis(fractions, data.mass_fraction.dims.index("species"), 0)
    matter = (
        _values(data, "density", "g/cm3", 1),
        dict(zip(names, by_species, strict=True)),
        _values(data, "temperature", "K", 1) if "temperature" in data else None,
        str(data.attrs["name"]),
    )
    if isinstance(geometry, Mesh):
        return Ejecta3D(time, geometry, *matter)
    return Ejecta(time, geometry, *matter)


def _whole_numbers(data: xr.Dataset, name: str, axes: int) -> Ints:
    values = _values(data, name, "", axes)
    if not np.all((abs(values) < 2**31) & (values == np.rint(values))):
        raise InputError(f"{name} must be whole numbers")
    return values.astype(np.int64)


def _values(data: xr.Dataset, name: str, unit: str, axes: int) -> Floats:
    if name not in data or data[name].ndim != axes:
        raise InputError(f"is not a model: it has no variable {name} with {axes} axes")
    given = data[name].attrs.get("units", "")
    try:
        return np.asarray(u.Quantity(data[name].values, given).to_value(unit), dtype=np.float64)
    except (ValueError, TypeError):
        raise InputError(
            f"{name} must be numbers in a unit like {unit or '1'}; its units are {given!r}"
        ) from None
