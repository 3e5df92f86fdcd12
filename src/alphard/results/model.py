"""The model within a result, from which later stages can start."""

import xarray as xr

from alphard.formats.netcdf import ejecta_dataset
from alphard.model.cube import Ejecta3D
from alphard.model.ejecta import Ejecta

_PREFIX = "ejecta_"


def model_dataset(ejecta: Ejecta | Ejecta3D) -> xr.Dataset:
    """Laid out as an explosion stores its ejecta, but with axes of its own."""
    data = ejecta_dataset(ejecta).drop_attrs(deep=False)
    return data.rename({name: f"{_PREFIX}{name}" for name in {*data.variables, *data.dims}})
