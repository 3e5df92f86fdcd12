"""A three-dimensional explosion's arrays."""

import numpy as np
import xarray as xr

from alphard.formats.netcdf import variable
from alphard.hydro.cartesian.explosion import CubeExplosion
from alphard.results.explosion import series_variables, transition_variables
from alphard.results.model import model_dataset

_PLANE = "plane_time plane_x plane_z"


def cube_dataset(explosion: CubeExplosion) -> xr.Dataset:
    time, half_width, density, temperature, fuel = zip(*explosion.slices, strict=True)
    cells = len(density[0])
    place = (2 * np.arange(cells) + 1) / cells - 1
    variables = {
        **series_variables(explosion.records),
        **transition_variables(explosion.transition),
        "nuclide": variable("nuclide", list(explosion.yields), None, "isotope of the network"),
        "nuclide_mass": variable("nuclide", list(explosion.yields.values()), "g", "yield"),
        "cube_start": variable("", explosion.start, "s", "when the 3-D grid took over"),
        "cube_mass_change": variable("", explosion.mass_change, "1", "on the grid, of the star's"),
        "homology_error": variable("", explosion.homology_error, "1", "rms of v - r/t over v"),
        "plane_time": variable("plane_time", time, "s", "time of a slice at y = 0"),
        "plane_x": variable("plane_x", place, "1", "x over the grid's half width"),
        "plane_z": variable("plane_z", place, "1", "z over the grid's half width"),
        "plane_half_width": variable("plane_time", half_width, "cm", "of the grid"),
        "plane_density": variable(_PLANE, density, "g/cm3", "density"),
        "plane_temperature": variable(_PLANE, temperature, "K", "temperature"),
        "plane_fuel": variable(_PLANE, fuel, "1", "mass fraction of unburnt matter"),
    }
    return xr.Dataset(variables).merge(model_dataset(explosion.ejecta))
