"""How fast a detonation moves: the Riemann problem with a burning shock as its outer wave."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from alphard.base.arrays import Floats
from alphard.base.kernels import kernel
from alphard.eos.stellar import Mixture, State, state_at
from alphard.hydro.flow import Crossing, Flow
from alphard.hydro.matter import StellarMatter
from alphard.hydro.riemann import Side, wave


def ignition_temperature(fuel_density: float) -> float:
    """Behind a shock that is cooler, carbon lasts over 30 ms, a tenth of the expansion time.

    It then no longer drives the shock. The rate of ¹²C + ¹²C goes as ρ T²² here.
    """
    return float(1.9e9 * (fuel_density / 1e6) ** (-1 / 22))


class Fuel(NamedTuple):
    density: float
    pressure: float
    energy: float  # with the nuclear energy that it releases in the front


@dataclass(frozen=True)
class Detonation:
    """At the Chapman-Jouguet speed, or faster if the ash pushes it.

    The front releases the energy that the network has released in the zone behind it: that of
    carbon in thin fuel, of oxygen too in denser fuel, and of equilibrium in the densest.
    """

    flow: Flow
    matter: StellarMatter

    def __call__(self, ash: Side, fuel: Side) -> Crossing:
        front, matter = self.flow.front, self.matter
        change = matter.abundance[front] - matter.abundance[front - 1]
        upstream = self._upstream(float(change @ matter.network.nuclides.rest_energy))
        made_of = Mixture(*matter.mixture[front - 1])
        mass_flux = _mass_flux(matter.table, upstream, made_of, fuel.velocity, ash)
        return Crossing(fuel.pressure, fuel.velocity, mass_flux)

    def ignites(self, mass_flux: float) -> bool:
        """Whether the leading shock of a front with this flux heats the fuel enough."""
        made_of = Mixture(*self.matter.mixture[self.flow.front])
        fuel = self._upstream(0.0)
        weakest = hugoniot(self.matter.table, fuel, made_of, ignition_temperature(fuel.density))
        return mass_flux > weakest[2]

    def _upstream(self, heat: float) -> Fuel:
        zones, front = self.flow.zones, self.flow.front
        return Fuel(zones.density[front], zones.pressure[front], zones.energy[front] + heat)


@kernel
def hugoniot(
    table: Floats, fuel: Fuel, ash: Mixture, temperature: float
) -> tuple[float, State, float]:
    """The density, state and mass flux of the jump that leads to this temperature."""
    low, high = fuel.density, 16 * fuel.density
    for _ in range(24):
        density = math.sqrt(low * high)
        state = state_at(table, density, temperature, ash)
        shrinkage = 1 / fuel.density - 1 / density
        if state.energy - fuel.energy > (state.pressure + fuel.pressure) / 2 * shrinkage:
            low = density
        else:
            high = density
    return density, state, math.sqrt((state.pressure - fuel.pressure) / shrinkage)


@kernel
def _mass_flux(table: Floats, fuel: Fuel, ash: Mixture, velocity: float, behind: Side) -> float:
    """Of the coolest jump whose ash is not supersonic and gets out of the way of `behind`."""
    low, high = 3e8, 3e10
    for _ in range(20):
        temperature = math.sqrt(low * high)
        density, state, flux = hugoniot(table, fuel, ash, temperature)
        pushed = velocity + (state.pressure - fuel.pressure) / flux
        pushing = (
            behind.velocity + (behind.pressure - state.pressure) / wave(behind, state.pressure)[0]
        )
        if flux <= density * state.sound_speed and pushed >= pushing:
            high = temperature
        else:
            low = temperature
    return flux
