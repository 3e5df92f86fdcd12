"""A white dwarf's matter on the grid: unburnt fuel, and ash made of a network's isotopes.

The fuel is a species of its own, which only a front can burn. So no numerical shock ignites it,
nor does the hot ash with which it shares a cell.
"""

import math

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.kernels import inline, kernel
from alphard.eos.electrons import LOWEST_DENSITY, LOWEST_TEMPERATURE, electron_table
from alphard.eos.stellar import Mixture, State, state_at, state_with_energy
from alphard.hydro.cartesian.sweep import DENSITY, ENERGY, PRESSURE, SOUND_SPEED, TEMPERATURE
from alphard.nuclear.network import Network

FUEL, ASH = 0, slice(1, None)  # of the species

_THINNEST = 10 * LOWEST_DENSITY  # thinner gas has the energy per gram that it would have here
_NEAR_TEMPERATURE, _NEAR_ENERGY = 0.05, 2e-3  # the second serves degenerate matter
_TILE = 256


class StellarGas:
    def __init__(self, network: Network, fuel: Floats) -> None:
        """`fuel` holds the abundances of the network's isotopes."""
        nuclides = network.nuclides
        self.network, self.fuel, self.table = network, fuel, electron_table()
        abundances = np.vstack([fuel, np.diag(1 / nuclides.nucleons)])  # [species, nuclide]
        self.rest_energy = abundances @ nuclides.rest_energy  # [species] erg/g
        self._moments = abundances @ np.column_stack(
            [np.ones_like(fuel), nuclides.charge, nuclides.coulomb_weight]
        )

    @property
    def species(self) -> int:
        return len(self.rest_energy)

    def fuel_state(self, density: float, temperature: float) -> State:
        return state_at(self.table, density, temperature, Mixture(*self._moments[FUEL]))

    def update(self, cells: Floats, first: int, last: int) -> int:
        return _update(self.table, self._moments, cells, first, last)


@kernel
def _update(table: Floats, moments: Floats, cells: Floats, first: int, last: int) -> int:
    species, sums = cells[len(cells) - len(moments) :], np.empty((3, _TILE))
    for start in range(first, last, _TILE):
        count = min(_TILE, last - start)
        sums[:] = 0.0
        for one in range(len(moments)):
            fractions = species[one, start : start + count]
            for moment in range(3):
                for k in range(count):
                    sums[moment, k] += moments[one, moment] * fractions[k]
        for k in range(count):
            cell, mixture = start + k, Mixture(sums[0, k], sums[1, k], sums[2, k])
            true_density, energy = cells[DENSITY, cell], cells[ENERGY, cell]
            density = max(true_density, _THINNEST)
            state = _state(table, density, energy, mixture, cells[TEMPERATURE, cell])
            if not (true_density > 0 and state.pressure > 0 and state.sound_speed > 0):
                return cell
            cells[ENERGY, cell], cells[TEMPERATURE, cell] = state.energy, state.temperature
            cells[PRESSURE, cell] = state.pressure * (true_density / density)
            cells[SOUND_SPEED, cell] = state.sound_speed
    return -1


@inline
def _state(table: Floats, density: float, energy: float, mixture: Mixture, guess: float) -> State:
    """The pressure is so nearly linear in the energy that a near `guess` needs no iteration."""
    near = state_at(table, density, guess, mixture)
    lacking = energy - near.energy
    warming = lacking / near.heat_capacity
    if abs(warming) < _NEAR_TEMPERATURE * guess or abs(lacking) < _NEAR_ENERGY * energy:
        pressure = near.pressure + near.pressure_by_temperature * warming
        temperature = min(max(guess + warming, guess / 2, LOWEST_TEMPERATURE), 2 * guess)
        sound_speed = near.sound_speed * math.sqrt(pressure / near.pressure)
        return State(temperature, pressure, energy, *near[3:7], sound_speed)
    state = state_with_energy(table, density, energy, mixture, guess)
    if math.isnan(state.pressure):
        coldest = state_at(table, density, LOWEST_TEMPERATURE, mixture)
        if energy < coldest.energy:  # by truncation; the gain shows in the total's error
            return coldest
    return state
