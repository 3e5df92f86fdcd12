"""What a flame and a detonation make of fuel of each density, within the front itself.

No grid resolves a front, so its ash is computed once, by the network. In a flame the fuel burns at
constant pressure. In a detonation it burns along the Rayleigh line (the ZND structure), at the
highest speed that the heat so released can sustain. Either lasts as long as sound takes to cross a
cell, whose width is the least that the grid can make of a front. Slower burning is left to the
cells, so finer grids rely on the tables ever less.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from alphard.base.arrays import Floats
from alphard.base.errors import AlphardError
from alphard.base.kernels import kernel
from alphard.base.threads import shared_map
from alphard.eos.stellar import Mixture, State, mixture_of, state_with_energy
from alphard.hydro.cartesian.stellar import StellarGas
from alphard.hydro.detonation import Fuel, hugoniot
from alphard.hydro.flame import QUENCHING_DENSITY
from alphard.hydro.heating import Parcel, burn_by_network, burn_to_equilibrium
from alphard.nuclear.captures import capture_table
from alphard.nuclear.equilibrium import ENTER_EQUILIBRIUM
from alphard.nuclear.histories import FIRST_STEP
from alphard.nuclear.species import Species

THINNEST_DETONATION = 2e5  # g/cm³, where the spherical ones die of `ignition_temperature`

_DENSEST, _DENSITIES = 1e10, 80
_FUEL_TEMPERATURE = 1e7  # any that is degenerate will do
_JUMPS = np.geomspace(1e-7, 1, 30)  # shares of the time, at which the state is found anew

_COMPLETE_BURNING = 1.25e9  # cm/s, the speed at which the search begins
_MOST_TRIALS = 8

_Row = tuple[float, float, float, float, float, Floats]  # of `Ashes`
_Jump = Callable[[Floats, Fuel, Mixture], tuple[float, State, float]]  # as `hugoniot`


class Ashes(NamedTuple):
    """[density] of the fuel."""

    density: Floats
    pressure: Floats  # of the fuel
    sound_speed: Floats  # of the fuel
    expansion: Floats  # the fuel's density over the ash's
    speed: Floats  # of a detonation
    fractions: Floats  # [density, isotope] by mass

    def at(self, density: Floats, values: Floats) -> Floats:
        """One of the above for fuel of `density` [cell], with the cell as the last axis."""
        place = np.interp(np.log(density), np.log(self.density), np.arange(self.density.size))
        below = np.minimum(place.astype(int), self.density.size - 2)
        return values.T[..., below] * (below + 1 - place) + values.T[..., below + 1] * (
            place - below
        )


def flame_ashes(gas: StellarGas, width: float) -> Ashes:
    def row(density: float) -> _Row:
        return _burn(gas, width, density, _isobaric)

    return _tabulate(row, QUENCHING_DENSITY)


def detonation_ashes(gas: StellarGas, width: float) -> Ashes:
    def row(density: float) -> _Row:
        speed = _COMPLETE_BURNING
        for _ in range(_MOST_TRIALS):
            jump = partial(_rayleigh, mass_flux=density * speed)
            trial = _burn(gas, width, density, jump, partial(_rayleigh, mass_flux=0.0))
            speed, before = trial[4], speed
            if speed > 0.997 * before:
                break
        return trial

    return _tabulate(row, THINNEST_DETONATION)


def _tabulate(row: Callable[[float], _Row], thinnest: float) -> Ashes:
    capture_table()  # once, before the threads ask for it
    rows = shared_map(row, np.geomspace(thinnest, _DENSEST, _DENSITIES).tolist())
    return Ashes(*map(np.array, zip(*rows, strict=True)))


def _burn(
    gas: StellarGas, width: float, density: float, jump: _Jump, last: _Jump | None = None
) -> _Row:
    """Along the states that `jump` gives. The `last` jump, if it differs, sets the speed."""
    network, table, nuclides = gas.network, gas.table, gas.network.nuclides
    arrays, ash = (nuclides, network.reactions, network.equations), gas.fuel.copy()

    def mixture() -> Mixture:
        return mixture_of(nuclides.charge, nuclides.coulomb_weight, ash)

    def fuel() -> Fuel:
        return Fuel(
            density, cold.pressure, cold.energy + float((gas.fuel - ash) @ nuclides.rest_energy)
        )

    cold = gas.fuel_state(density, _FUEL_TEMPERATURE)
    carbon, magnesium = (network.isotopes.index(Species(z, 2 * z)) for z in (6, 12))
    ash[magnesium], ash[carbon] = ash[magnesium] + ash[carbon] / 2, 0.0
    step, potentials = FIRST_STEP, np.full(2, np.nan)
    for share in np.diff(_JUMPS, prepend=0):
        rho, state, _ = jump(table, fuel(), mixture())
        parcel = Parcel(rho, state.energy, state.temperature, share * width / state.sound_speed)
        if state.temperature >= ENTER_EQUILIBRIUM:
            parcel = parcel._replace(duration=0.0)  # captures are left to the cells
            heat, _ = burn_to_equilibrium(table, capture_table(), nuclides, ash, parcel, potentials)
        else:
            heat, _, step = burn_by_network(table, *arrays, ash, parcel, step)
        if math.isnan(heat):
            raise AlphardError(f"the network found no ash for fuel of {density:.3g} g/cm³")
    rho, _, mass_flux = (last or jump)(table, fuel(), mixture())
    fractions = ash * nuclides.nucleons / (ash @ nuclides.nucleons)
    return density, cold.pressure, cold.sound_speed, density / rho, mass_flux / density, fractions


def _isobaric(table: Floats, fuel: Fuel, ash: Mixture) -> tuple[float, State, float]:
    def state(density: float) -> State:
        work = fuel.pressure * (1 / density - 1 / fuel.density)
        return state_with_energy(table, density, fuel.energy - work, ash, 3e9)

    def excess(density: float) -> float:
        return np.nan_to_num(state(density).pressure) - fuel.pressure  # NaN is too cold

    density = brentq(excess, fuel.density / 100, fuel.density, rtol=1e-8)
    return density, state(density), 0.0


@kernel
def _rayleigh(
    table: Floats, fuel: Fuel, ash: Mixture, mass_flux: float
) -> tuple[float, State, float]:
    """The subsonic jump with `mass_flux` or, if there is none, that of Chapman and Jouguet."""
    low, high = 3e8, 5e10
    for _ in range(20):
        temperature = math.sqrt(low * high)
        density, state, flux = hugoniot(table, fuel, ash, temperature)
        if mass_flux <= flux <= density * state.sound_speed:
            high = temperature
        else:
            low = temperature
    return density, state, flux
