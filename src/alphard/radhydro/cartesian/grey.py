"""Grey matter in LTE, in any field of velocity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.base.constants import AMU, K_BOLTZMANN, SIGMA_STEFAN
from alphard.hydro.cartesian.fluid import Fluid
from alphard.transport.cartesian.grey import Medium

GAMMA = 5 / 3
BRIGHTNESS = SIGMA_STEFAN / math.pi  # B over T⁴

_COLD = 0.05  # of the highest temperature: the solver's error in J decides what is cooler


@dataclass(frozen=True)
class GreyMatter:
    """A monatomic ideal gas. Each opacity, per length, is its coefficient times ρ^`power`."""

    absorption: float
    scattering: float = 0.0
    power: float = 1.0
    particle_mass: float = 2.0  # in amu, with the electrons counted; 2 for ionized metals
    shares: Sequence[float] = (1.0,)

    @property
    def heat_capacity(self) -> float:
        return K_BOLTZMANN / ((GAMMA - 1) * self.particle_mass * AMU)

    def temperature(self, fluid: Fluid) -> Floats:
        return fluid.energy / self.heat_capacity

    def media(self, fluid: Fluid) -> list[Medium]:
        amount = fluid.density**self.power
        source = BRIGHTNESS * self.temperature(fluid) ** 4
        absorption = self.absorption * amount
        return [Medium(absorption, self.scattering * amount, absorption * source)]

    def velocity(self, fluid: Fluid) -> Floats:
        return fluid.velocity

    def exchange(self, fluid: Fluid, step: float, intensities: Sequence[Floats]) -> "_Exchange":
        return _Exchange(self, fluid, step, intensities[0])


class _Exchange:
    """Newton's method: the emission is linear in T about the last estimate of the new one.

    What a cell absorbs and emits again within the step then acts as scattering.
    """

    def __init__(self, matter: GreyMatter, fluid: Fluid, step: float, intensity: Floats) -> None:
        self._fluid, self._heat_capacity = fluid, matter.heat_capacity
        self._medium, self._old = matter.media(fluid)[0], matter.temperature(fluid)
        # Kelvin gained in the step, per unit of J - B.
        self._coupling = 4 * math.pi * step * self._medium.absorption
        self._coupling /= fluid.density * matter.heat_capacity
        self._new = self._conserving = self._balanced(intensity)

    def media(self) -> list[Medium]:
        (kept, source), (absorption, scattering, _) = self._linear(), self._medium
        return [
            Medium(
                kept * absorption, scattering + (1 - kept) * absorption, kept * absorption * source
            )
        ]

    def respond(self, intensities: Sequence[Floats]) -> float:
        kept, source = self._linear()
        intensity = np.maximum(intensities[0], 0.0)  # at sharp edges, J may dip below zero
        self._conserving = self._old + self._coupling * kept * (intensity - source)
        self._new = self._balanced(intensity)
        scale = self._new + _COLD * ranks.largest(self._new.max())
        return float(ranks.largest(np.max(np.abs(self._conserving - self._new) / scale)))

    def finish(self) -> Floats:
        energy = self._heat_capacity * np.clip(self._conserving, self._new / 2, 2 * self._new)
        gain = self._fluid.density * (energy - self._fluid.energy)
        self._fluid.energy[:] = energy
        return gain

    def _linear(self) -> tuple[Floats, Floats]:
        """The share of absorption that stays heat, and B continued to the old temperature."""
        slope = 4 * BRIGHTNESS * self._new**3
        return 1 / (1 + self._coupling * slope), slope * (self._old - 0.75 * self._new)

    def _balanced(self, intensity: Floats) -> Floats:
        """The root of T + coupling B(T) = old T + coupling J, approached from above."""
        cooling = self._coupling * BRIGHTNESS
        heat = self._old + self._coupling * np.maximum(intensity, 0.0)
        temperature = heat / np.maximum(cooling * heat**3, 1.0) ** 0.25
        for _ in range(5):
            cube = cooling * temperature**3
            temperature -= (temperature * (1 + cube) - heat) / (1 + 4 * cube)
        return temperature
