"""A flame and a detonation, each tracked as a level set.

A front has a given flux of mass. Its speed through any cell is that flux over the cell's density,
which holds for fuel, for ash and for their mixture. So it does not matter how wide the grid makes
the jump.
"""

import math

import numpy as np

from alphard.base import ranks
from alphard.base.arrays import Bools, Floats
from alphard.hydro.cartesian.ashes import Ashes, detonation_ashes, flame_ashes
from alphard.hydro.cartesian.fluid import COURANT, Fluid
from alphard.hydro.cartesian.levelset import BAND, ball, propagate, share_behind
from alphard.hydro.cartesian.stellar import ASH, FUEL, StellarGas
from alphard.hydro.flame import laminar_speed
from alphard.hydro.ignition import Front
from alphard.nuclear.species import Species

SCALARS = 3  # that the fluid carries for the fronts

_SPARK = 2.0  # cells, the radius of a new front
_FORERUNNER = 3.0  # cells: how far ahead of a detonation its numerical shock may reach
_TRACE = 1e-3  # of fuel, by mass


class Fronts:
    def __init__(self, fluid: Fluid, gas: StellarGas, front: Front) -> None:
        self.fluid, self.gas, self.front = fluid, gas, front
        # The last is the density that the matter had before a detonation reached it.
        self.flame, self.detonation, self._upstream = fluid.scalars
        self.flame[:] = self.detonation[:] = -BAND
        self.burning = self.detonating = False
        self.transition: tuple[float, float] | None = None  # its time, and the mass burnt by then
        self.thinnest_fuel = math.nan  # g/cm³ at the flame
        self._flame_ashes = flame_ashes(gas, fluid.width)
        self._detonation_ashes = detonation_ashes(gas, fluid.width)
        self._carbon = 12 * float(gas.fuel[gas.network.isotopes.index(Species(6, 12))])

    def light_flame(self, middle: Floats, radius: float | None = None) -> None:
        self.flame[:], self.burning = self._ball(middle, radius), True

    def detonate(self, middle: Floats, radius: float | None = None) -> None:
        self.detonation[:], self.detonating = self._ball(middle, radius), True
        self._upstream[:] = self.fluid.density

    def longest_step(self) -> float:
        """In which a detonation crosses less than a cell."""
        if not self.detonating:
            return math.inf
        return COURANT * self.fluid.width / float(self._detonation_ashes.speed.max())

    def advance(self, step: float) -> float:
        """Burn what the fronts sweep up in `step`, and return the erg released on this rank."""
        released = self._advance_flame(step) if self.burning else 0.0
        return released + (self._advance_detonation(step) if self.detonating else 0.0)

    def _advance_flame(self, step: float) -> float:
        fluid, ashes = self.fluid, self._flame_ashes
        near = (self.flame > -BAND) & (self.detonation < -_FORERUNNER)
        density, fuel = fluid.density[near], fluid.species[FUEL][near].clip(0, 1)
        # Fuel and ash share a cell at one pressure.
        expansion = np.interp(np.log(fluid.pressure[near]), np.log(ashes.pressure), ashes.expansion)
        fuel_density = self._spread(near, density * (fuel + (1 - fuel) * expansion))
        alive = fuel_density >= ashes.density[0]

        speed = np.maximum(
            laminar_speed(fuel_density[alive], self._carbon),
            self.front.sound_fraction * ashes.at(fuel_density[alive], ashes.sound_speed),
        )
        if self.front.buoyancy and fluid.acceleration is not None:
            ratio = ashes.at(fuel_density[alive], ashes.expansion)
            fall = np.linalg.norm(fluid.acceleration[:, alive], axis=0) * fluid.width
            speed = np.maximum(
                speed, self.front.buoyancy * np.sqrt((ratio - 1) / (ratio + 1) * fall)
            )
        released, self.burning = self._sweep(self.flame, alive, fuel_density, speed * step, ashes)
        if self.transition is None:
            self._watch_for_transition(
                np.where(alive & (np.abs(self.flame) < 0.5), fuel_density, np.inf)
            )
        return released

    def _advance_detonation(self, step: float) -> float:
        density, upstream, ashes = self.fluid.density, self._upstream, self._detonation_ashes
        upstream[:] = np.where(
            self.detonation < -_FORERUNNER, density, np.minimum(upstream, density)
        )
        # It cannot cross a flame's ash.
        alive = (self.detonation > -BAND) & (upstream >= ashes.density[0]) & (self.flame < 1)
        path = step * ashes.at(upstream[alive], ashes.speed)
        released, self.detonating = self._sweep(self.detonation, alive, upstream, path, ashes)
        return released

    def _sweep(
        self, field: Floats, alive: Bools, fuel_density: Floats, path: Floats, ashes: Ashes
    ) -> tuple[float, bool]:
        """Move through `path` cm of fuel. Returns the erg released, and whether fuel is ahead."""
        fluid, rest_energy, fuel = self.fluid, self.gas.rest_energy, self.fluid.species[FUEL]
        advance = path * fuel_density[alive] / (fluid.density[alive] * fluid.width)
        propagate(fluid.domain, field, self._spread(alive, advance))

        excess = fuel - (1 - share_behind(field))
        burns = alive & (excess > 0) & (field > -0.5)
        burnt, made = excess[burns], ashes.at(fuel_density[burns], ashes.fractions)
        heat = burnt * (rest_energy[FUEL] - rest_energy[ASH] @ made)
        fuel[burns] -= burnt
        fluid.species[ASH][:, burns] += burnt * made
        fluid.energy[burns] += heat
        ahead = ranks.largest(np.any(alive & (field > -1.5) & (fuel > _TRACE)))
        return float(fluid.density[burns] @ heat) * fluid.width**3, bool(ahead)

    def _watch_for_transition(self, fuel_density: Floats) -> None:
        """The flame detonates where its fuel first thins to the transition density."""
        fluid, (x, y, z) = self.fluid, self.fluid.centres()
        # Of cells that are alike by symmetry, rounding must not choose.
        ranked = fuel_density * (1 - 1e-6 * (z + y / math.e + x / math.pi) / fluid.width)
        cell = np.unravel_index(np.argmin(ranked), ranked.shape)
        place = [float(axis.ravel()[k]) for axis, k in zip((x, y, z), cell, strict=True)]
        _, thinnest, middle = min(
            ranks.from_each(lambda: (ranked[cell], fuel_density[cell], place))
        )
        self.thinnest_fuel = float(thinnest) if thinnest < math.inf else math.nan
        if self.front.mode == "delayed-detonation" and thinnest <= self.front.transition_density:
            self.transition = fluid.time, float(fluid.integral(1 - fluid.species[FUEL]))
            self.thinnest_fuel = math.nan
            self.detonate(np.array(middle))

    def _ball(self, middle: Floats, radius: float | None) -> Floats:
        width = self.fluid.width
        return ball(self.fluid.centres(), middle, max(radius or 0.0, _SPARK * width), width)

    @staticmethod
    def _spread(where: Bools, values: Floats) -> Floats:
        everywhere = np.zeros(where.shape)
        everywhere[where] = values
        return everywhere
