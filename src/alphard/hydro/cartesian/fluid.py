"""A fluid on a grid of equal cubic cells, which may expand about its centre."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.base.domains import Domain
from alphard.base.errors import AlphardError
from alphard.base.kernels import kernel
from alphard.base.threads import parallel_map, thread_count
from alphard.hydro.cartesian.sweep import (
    CARRIED,
    DENSITY,
    ENERGY,
    GHOSTS,
    PRESSURE,
    SOUND_SPEED,
    TEMPERATURE,
    VELOCITY,
    Sweep,
    sweep,
)

COURANT = 0.7
_LARGEST_STRETCH = 0.02  # of the grid in one step


class Gas(Protocol):
    def update(self, cells: Floats, first: int, last: int) -> int:
        """Set pressure, sound speed and temperature of these columns of `cells` [row, cell].

        Returns the first cell that has no state, or -1.
        """


@dataclass(frozen=True)
class IdealGas:
    gamma: float

    def update(self, cells: Floats, first: int, last: int) -> int:
        return _ideal_gas(cells, first, last, self.gamma)


class Fluid:
    """This rank's block of the grid. Fill the fields, then call `settle` before the first step."""

    def __init__(
        self, domain: Domain, width: float, gas: Gas, *, scalars: int = 0, species: int = 0
    ) -> None:
        self.domain, self.gas = domain, gas
        self.width = width  # of a cell
        self.expansion = 0.0  # 1/s: a face at x moves at this times x
        self.outside = math.inf  # the highest density beyond an open face
        self.time, self.steps = 0.0, 0
        self.gravity: Callable[[Fluid], Floats] | None = None  # the acceleration [3, x, y, z]
        self.fields = fields = np.zeros((CARRIED + scalars + species, *domain.shape))
        self.density, self.velocity = fields[DENSITY], fields[VELOCITY : VELOCITY + 3]
        self.energy, self.pressure = fields[ENERGY], fields[PRESSURE]
        self.sound_speed, self.temperature = fields[SOUND_SPEED], fields[TEMPERATURE]
        self.scalars = fields[CARRIED : CARRIED + scalars]  # amounts per gram
        self.species = fields[CARRIED + scalars :]  # mass fractions
        self.acceleration: Floats | None = None  # as `gravity` last gave it

    @property
    def cells(self) -> Floats:
        """The fields as [row, cell]."""
        return self.fields.reshape(len(self.fields), -1)

    def centres(self, ghosts: int = 0) -> tuple[Floats, Floats, Floats]:
        """The cells' x, y and z from the centre of the grid, shaped to broadcast."""
        x, y, z = np.ix_(
            *(
                (np.arange(part.start - ghosts, part.stop + ghosts) + (1 - count) / 2) * self.width
                for part, count in zip(self.domain.block, self.domain.cells, strict=True)
            )
        )
        return x, y, z

    def integral(self, per_gram: Floats | float = 1.0) -> Floats:
        """Over the mass of the whole grid."""
        return ranks.total(np.sum(self.density * per_gram, axis=(-3, -2, -1))) * self.width**3

    def settle(self) -> None:
        """Apply the equation of state."""
        cells, pieces = self.cells, thread_count()
        limits = [self.density.size * k // pieces for k in range(pieces + 1)]
        failed = max(
            parallel_map(lambda k: self.gas.update(cells, *limits[k : k + 2]), range(pieces))
        )
        if failed >= 0:
            raise AlphardError(
                f"the cell {self.name_of(failed)} has left the equation of state, at "
                f"{cells[DENSITY, failed]:.3g} g/cm³ and {cells[ENERGY, failed]:.3g} erg/g"
            )

    def name_of(self, cell: int) -> str:
        """Its place in the whole grid, counted from one."""
        index = np.unravel_index(cell, self.domain.shape)
        places = zip(index, self.domain.block, strict=True)
        return f"({', '.join(str(k + part.start + 1) for k, part in places)})"

    def stable_step(self) -> float:
        x, y, z = (self.expansion * centre.ravel() for centre in self.centres())
        fastest = float(ranks.largest(_fastest_signal(self.fields, x, y, z)))
        return 1 / max(fastest / (COURANT * self.width), self.expansion / _LARGEST_STRETCH)

    def advance(self, until: float = math.inf, longest: float = math.inf) -> float:
        """Take one step, and return its length.

        Gravity acts for half the step before the sweeps and half after. The sweeps change their
        order from step to step, which makes the splitting second order.
        """
        step = min(self.stable_step(), longest, until - self.time)
        stretch, first_species = self.expansion * step, len(self.fields) - len(self.species)
        if self.gravity is not None:
            if self.acceleration is None:
                self.acceleration = self.gravity(self)
            self.velocity += step / 2 * self.acceleration
        for axis in (2, 1, 0) if self.steps % 2 else (0, 1, 2):
            if self.domain.cells[axis] > 1:
                face = self.domain.block[axis].start - self.domain.cells[axis] / 2
                along = Sweep(axis, step / self.width, stretch, face, first_species)
                sweep(self.fields, self._ghosts(axis), along)
                self.settle()
        self.width *= 1 + stretch
        self.expansion /= 1 + stretch  # the faces keep their speeds
        if self.gravity is not None:
            self.acceleration = self.gravity(self)
            self.velocity += step / 2 * self.acceleration
        self.time = until if step == until - self.time else self.time + step
        self.steps += 1
        return step

    def _ghosts(self, axis: int) -> tuple[Floats, Floats]:
        ghosts = self.domain.ghosts(self.fields, axis, GHOSTS)
        for side, layers in enumerate(ghosts):
            if self.domain.neighbour(axis, side) is None:
                normal = np.moveaxis(layers[VELOCITY + axis], axis, -1)
                if self.domain.boundaries[axis][side] == "wall":
                    normal *= -1
                else:  # the matter outside recedes from the last cell as the grid does
                    distance = np.arange(GHOSTS) + (1 if side else -GHOSTS)
                    normal += self.expansion * self.width * distance
                    layers[[DENSITY, PRESSURE]] *= np.minimum(self.outside / layers[DENSITY], 1)
        return ghosts


@kernel
def _ideal_gas(cells: Floats, first: int, last: int, gamma: float) -> int:
    density, energy = cells[DENSITY, first:last], cells[ENERGY, first:last]
    pressure, sound_speed = cells[PRESSURE, first:last], cells[SOUND_SPEED, first:last]
    sound = True
    for k in range(density.size):
        pressure[k] = (gamma - 1) * density[k] * energy[k]
        sound_speed[k] = math.sqrt(gamma * (gamma - 1) * energy[k])
        sound &= (density[k] > 0) & (energy[k] > 0)
    if not sound:
        for k in range(density.size):
            if not (density[k] > 0 and energy[k] > 0):
                return first + k
    return -1


@kernel
def _fastest_signal(fields: Floats, x: Floats, y: Floats, z: Floats) -> float:
    """Relative to the grid, whose cells move at `x`, `y` and `z`."""
    fastest = 0.0
    for i in range(x.size):
        for j in range(y.size):
            for k in range(z.size):
                across = abs(fields[VELOCITY, i, j, k] - x[i])
                across = max(across, abs(fields[VELOCITY + 1, i, j, k] - y[j]))
                across = max(across, abs(fields[VELOCITY + 2, i, j, k] - z[k]))
                fastest = max(fastest, across + fields[SOUND_SPEED, i, j, k])
    return fastest
