"""Values on a mesh in a result, and the report's cuts through them."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from alphard.base.arrays import Floats
from alphard.base.constants import DAY
from alphard.formats.netcdf import mesh_variables, variable
from alphard.model.mesh import Mesh
from alphard.results.views import prefixed

PREFIX = "cell_"
_GEOMETRY = ("roots", "half_width", "level", "index", "time")


def slices_dataset(
    mesh: Mesh, time: float, fields: Mapping[str, tuple[Floats, str, str]]
) -> xr.Dataset:
    """`fields` are values [cell], with their unit and meaning. All names begin with `cell_`."""
    variables = mesh_variables(mesh) | {
        "time": variable("", time / DAY, "d", "since the explosion")
    }
    for name, (values, unit, meaning) in fields.items():
        variables[name] = variable("cell", np.asarray(values, dtype=np.float64), unit, meaning)
    return prefixed(variables, PREFIX)


def stored_fields(data: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    for key, values in data.data_vars.items():
        name = str(key).removeprefix(PREFIX)
        if values.dims == (f"{PREFIX}cell",) and name not in _GEOMETRY:
            yield name, values


def cut(mesh: Mesh, values: Floats, axis: int) -> Floats:
    """The values [across, up] just beside the central plane at right angles to `axis`."""
    pixels = mesh.roots << min(int(mesh.level.max()), 4)
    across = mesh.half_width * ((2 * np.arange(pixels) + 1) / pixels - 1)
    plane = np.stack(np.meshgrid(across, across, indexing="ij"), axis=-1)
    return values[mesh.locate(np.insert(plane, axis, mesh.size.min() / 4, axis=-1))]
