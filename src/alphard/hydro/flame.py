"""How fast a deflagration moves."""

import math
from dataclasses import dataclass
from typing import TypeVar

from alphard.base.arrays import Floats
from alphard.hydro.flow import Crossing, Flow
from alphard.hydro.riemann import Side, solve_riemann
from alphard.hydro.zones import GRAVITATION

Density = TypeVar("Density", float, Floats)

QUENCHING_DENSITY = 1e6  # g/cm³; the ash of thinner fuel is too cool to burn carbon in time
_FASTEST_ASH = 0.7  # its Mach number; at 1, the Chapman-Jouguet limit, no flame is steady


def laminar_speed(density: Density, carbon: float) -> Density:
    """The conductive flame in a carbon-oxygen mixture (Timmes & Woosley 1992)."""
    return 9.2e6 * (density / 2e9) ** 0.805 * (carbon / 0.5) ** 0.889


@dataclass(frozen=True)
class Deflagration:
    """A flame at the laminar speed, a share of the sound speed, or C √(A g L): the fastest.

    A is the Atwood number of fuel and ash, and L the pressure scale height or, if that is less,
    the flame's radius.
    """

    flow: Flow
    carbon: float  # mass fraction in the fuel
    sound_fraction: float
    buoyancy: float  # C

    def __call__(self, ash: Side, fuel: Side) -> Crossing:
        choked = _FASTEST_ASH * ash.density * ash.sound_speed
        mass_flux = min(fuel.density * self.speed(ash, fuel), choked)
        # The ash expands and so pushes the fuel: seen across the jump, it is this much faster.
        jump = mass_flux * (1 / ash.density - 1 / fuel.density)
        pushing = Side(ash.pressure + mass_flux * jump, ash.velocity + jump, *ash[2:])
        pressure, velocity, _ = solve_riemann(pushing, fuel)
        return Crossing(pressure, velocity, mass_flux)

    def speed(self, ash: Side, fuel: Side) -> float:
        """Relative to the fuel."""
        if fuel.density < QUENCHING_DENSITY:
            return 0.0
        speed = max(
            laminar_speed(fuel.density, self.carbon), self.sound_fraction * fuel.sound_speed
        )
        if self.buoyancy == 0:
            return speed
        zones, front = self.flow.zones, self.flow.front
        atwood = max(fuel.density - ash.density, 0.0) / (fuel.density + ash.density)
        potential = GRAVITATION * zones.mass[:front].sum() / zones.radius[front]  # g r
        fall = min(potential, fuel.mean_pressure / fuel.density)  # g L
        return max(speed, self.buoyancy * math.sqrt(atwood * fall))
