"""The reaction network in the cells that a front has left behind, dealt evenly to all ranks."""

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.errors import AlphardError
from alphard.base.kernels import kernel
from alphard.base.threads import balanced_rows
from alphard.hydro.cartesian.fluid import Fluid
from alphard.hydro.cartesian.stellar import ASH, FUEL, StellarGas
from alphard.hydro.cartesian.sweep import DENSITY, ENERGY, TEMPERATURE
from alphard.hydro.heating import Parcel, burn_by_network, burn_to_equilibrium
from alphard.nuclear.captures import capture_table
from alphard.nuclear.equilibrium import LEAVE_EQUILIBRIUM
from alphard.nuclear.network import Equations, Nuclides, Reactions

_COLDEST_ASH = 2e9  # K; oxygen then lasts for minutes
_SLOW, _SKIP = 4e9, 3  # ash cooler than the first burns in one step of so many, for as much longer
_MOST_FUEL = 0.02  # with more, a cell's temperature is not that of its ash
_COLUMNS = 4  # those of a `Parcel` come before a row's abundances


def burn_ash(fluid: Fluid, gas: StellarGas, step: float) -> tuple[float, float]:
    """Returns the erg that nuclei have released on this rank, and those lost as neutrinos."""
    network, cells = gas.network, fluid.cells
    species, nucleons = cells[-gas.species :], network.nuclides.nucleons[:, np.newaxis]
    coolest = _SLOW if fluid.steps % _SKIP else _COLDEST_ASH
    hot = np.flatnonzero((cells[TEMPERATURE] > coolest) & (species[FUEL] <= _MOST_FUEL))
    ash = species[ASH, hot].clip(min=0)
    ash /= ash.sum(axis=0)
    density, energy, temperature = (cells[row, hot] for row in (DENSITY, ENERGY, TEMPERATURE))
    duration = np.where(temperature > _SLOW, step, _SKIP * step)
    rows = np.vstack([density, energy, temperature, duration, ash / nucleons]).T
    data = gas.table, capture_table(), network.nuclides, network.reactions, network.equations
    heat, loss, _, _, *abundance = balanced_rows(lambda part: _burn(*data, part), rows).T
    if np.isnan(heat).any():
        cell = hot[np.argmax(np.isnan(heat))]
        raise AlphardError(
            f"the burning of the cell {fluid.name_of(cell)} found no solution at "
            f"{cells[DENSITY, cell]:.3g} g/cm³ and {cells[TEMPERATURE, cell]:.3g} K"
        )
    share = 1 - species[FUEL, hot]
    species[ASH, hot] = share * nucleons * abundance
    cells[ENERGY, hot] += share * heat
    mass = share * cells[DENSITY, hot] * fluid.width**3
    return float(mass @ (heat + loss)), float(mass @ loss)


@kernel
def _burn(
    table: Floats,
    captures: Floats,
    nuclides: Nuclides,
    reactions: Reactions,
    equations: Equations,
    rows: Floats,
) -> None:
    """The first two columns become the heat gained and the energy lost, in erg/g."""
    potentials = np.empty(2)
    for row in rows:
        parcel, abundance = Parcel(row[0], row[1], row[2], row[3]), row[_COLUMNS:]
        if parcel.temperature >= LEAVE_EQUILIBRIUM:
            potentials[:] = np.nan
            heat, loss = burn_to_equilibrium(
                table, captures, nuclides, abundance, parcel, potentials
            )
        else:
            heat, loss, _ = burn_by_network(
                table, nuclides, reactions, equations, abundance, parcel, parcel.duration
            )
        row[0], row[1] = heat, loss
