"""From the grid to three-dimensional ejecta that coast."""

import math
from collections.abc import Mapping

import numpy as np

from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.hydro.cartesian.expansion import VACUUM, mean_density
from alphard.hydro.cartesian.fluid import Fluid
from alphard.hydro.cartesian.stellar import ASH, FUEL, StellarGas
from alphard.model.cube import Ejecta3D
from alphard.model.mesh import Mesh
from alphard.nuclear.isotopes import NEUTRON, PROTON
from alphard.nuclear.species import Species

_TRACE = 1e-10  # a nuclide that nowhere reaches this mass fraction is left out
_EMPTY = 10 * VACUUM  # of the mean density


def coasting_cube(
    fluid: Fluid, gas: StellarGas, fuel: Mapping[Species, float], cells: int, name: str
) -> tuple[Ejecta3D, float]:
    """The ejecta on `cells`³ cells, and how far the flow still is from v = r/t.

    As for a sphere, places and masses are kept, and the age is the one that keeps the kinetic
    energy. The unburnt matter has all the isotopes of `fuel`.
    """
    centres = fluid.centres()
    square_velocity = fluid.integral(np.sum(fluid.velocity**2, axis=0))
    age = math.sqrt(fluid.integral(sum(axis**2 for axis in centres)) / square_velocity)
    departure = sum((v - x / age) ** 2 for v, x in zip(fluid.velocity, centres, strict=True))

    matter = np.where(fluid.density > _EMPTY * mean_density(fluid), fluid.density, 0.0)
    unburnt = _means(fluid, matter * fluid.species[FUEL].clip(min=0), cells)
    densities = {isotope: share * unburnt for isotope, share in fuel.items()}
    for isotope, fraction in zip(gas.network.isotopes, fluid.species[ASH], strict=True):
        heir = PROTON if isotope == NEUTRON else isotope
        made = _means(fluid, matter * fraction.clip(min=0), cells)
        densities[heir] = densities.get(heir, 0.0) + made
    density = np.sum(list(densities.values()), axis=0)
    per_gram = 1 / np.where(density > 0, density, 1.0)
    composition = {
        isotope.name: part * per_gram
        for isotope, part in sorted(densities.items())
        if np.max(part * per_gram) > _TRACE
    }
    mesh = Mesh.uniform(cells, fluid.domain.cells[0] * fluid.width / (2 * age))
    temperature = _means(fluid, fluid.temperature**4, cells) ** 0.25
    ejecta = Ejecta3D(age, mesh, density, composition, temperature, name)
    return ejecta, math.sqrt(fluid.integral(departure) / square_velocity)


def _means(fluid: Fluid, values: Floats, cells: int) -> Floats:
    """[cell] by volume, on a grid of the same extent."""
    count = fluid.domain.cells[0]
    edges, coarse = np.arange(count + 1) * cells / count, np.arange(cells)[:, np.newaxis]
    overlap = (np.minimum(edges[1:], coarse + 1) - np.maximum(edges[:-1], coarse)).clip(min=0)
    for part in fluid.domain.block:
        values = np.tensordot(values, overlap[:, part], (0, 1))
    return ranks.total(values).ravel()
