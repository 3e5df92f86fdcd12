"""The moment equations of one group of frequencies on a rank's block of the grid.

Each rank sets them up on its block with two layers of ghost cells, which makes the rows of its own
cells exact. The ranks solve the whole system together, and each preconditions with the multigrid
of its padded block (restricted additive Schwarz).
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from alphard.base import ranks
from alphard.base.arrays import Floats, Ints
from alphard.base.constants import C_LIGHT
from alphard.base.domains import Domain
from alphard.base.errors import AlphardError
from alphard.model.mesh import OUTSIDE
from alphard.transport.cartesian.grey import GreyEquations, Light, Medium
from alphard.transport.cartesian.lattice import Lattice
from alphard.transport.cartesian.linear import minimal_residual, multigrid
from alphard.transport.cartesian.tensor import MARSHAK, Closure, isotropic, static_closure

_OVERLAP = 2
_TOLERANCE, _MOST_ITERATIONS = 1e-8, 500


class Field(NamedTuple):
    mean_intensity: Floats  # [x, y, z] J
    outflow: Floats  # [side, x, y, z] H out through each side, 2 axis + upwards

    @property
    def flux(self) -> Floats:
        """H as [axis, x, y, z]."""
        return (self.outflow[1::2] - self.outflow[::2]) / 2


class Block:
    """The geometry that all groups share. Walls are mirrors, and light leaves by open sides."""

    def __init__(self, domain: Domain, width: float, incident: ArrayLike = 0.0) -> None:
        """`incident` [side] is an isotropic intensity from outside."""
        self.domain, self.width, self.incident = domain, width, incident
        kinds = [kind for pair in domain.boundaries for kind in pair]
        self._mirrors = [side for side, kind in enumerate(kinds) if kind == "wall"]
        self._ends = [side for side in range(6) if domain.neighbour(side // 2, side % 2) is None]
        margin = np.reshape([_OVERLAP * (side not in self._ends) for side in range(6)], (3, 2))
        self._shape = tuple((margin.sum(axis=1) + domain.shape).tolist())
        self._own: tuple[Any, ...] = (
            ...,
            *(slice(a, a + n) for a, n in zip(margin[:, 0], domain.shape, strict=True)),
        )
        mirrors = [side for side in self._mirrors if side in self._ends]
        self.lattice = Lattice.box(self._shape, width, mirrors)

    def widened(self, values: Floats) -> Floats:
        """[..., column] of the lattice, from the block's [..., x, y, z]."""
        for axis in range(3):
            if self.domain.cuts[axis] > 1:
                low, high = self.domain.ghosts(values, axis, _OVERLAP)
                below = [] if 2 * axis in self._ends else [low]
                above = [] if 2 * axis + 1 in self._ends else [high]
                values = np.concatenate([*below, values, *above], axis - 3)
        return values.reshape(*values.shape[:-3], -1)

    def narrowed(self, values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], *self._shape)[self._own]

    def diffusion(self) -> GreyEquations:
        return GreyEquations(self.lattice, isotropic(self.lattice))

    def transport(self, medium: Medium, field: Field, seed: int) -> GreyEquations:
        """With the Monte Carlo Eddington tensor, whose rays cross the whole grid."""
        domain, whole = self.domain, self._whole
        *matter, intensity = domain.whole(np.array([*medium, field.mean_intensity])).reshape(4, -1)
        closure = static_closure(
            whole, Medium(*np.multiply(matter, self.width)), intensity, self.incident, seed=seed
        )
        ratios = np.vstack([closure.tensor[0].T, np.full((6, whole.size), MARSHAK)])
        ratios[6 + _sides(whole)[whole.surface], whole.links.inner[whole.surface]] = (
            closure.surface[0]
        )
        own = self.widened(ratios.reshape(12, *domain.cells)[(slice(None), *domain.block)])
        lattice, surface = self.lattice, self.lattice.surface
        at_surface = own[6 + _sides(lattice)[surface], lattice.links.inner[surface]]
        tensor = own[:6].T.astype(np.float32)
        return GreyEquations(lattice, Closure(tensor[np.newaxis], at_surface[np.newaxis]))

    def advance(
        self,
        equations: GreyEquations,
        field: Field,
        interval: float,
        medium: Medium,
        velocity: Floats,
        guess: Floats,
    ) -> Field:
        """The field after `interval`, given a `guess` of its J."""
        links, sides = self.lattice.links, _sides(self.lattice)
        light = Light(
            self.widened(field.mean_intensity), self.widened(field.outflow)[sides, links.inner]
        )
        matter = Medium(*self.widened(np.array(medium)))
        step = equations.step(light, interval, matter, self.widened(velocity).T, self.incident)
        cycle = multigrid(step.normal_part)

        def apply(intensity: Floats) -> Floats:
            return self.narrowed(step.matrix @ self.widened(intensity))

        def dot(first: Floats, second: Floats) -> float:
            return float(ranks.total(np.vdot(first, second)))

        change, is_solved = minimal_residual(
            apply,
            self.narrowed(step.right) - apply(guess),
            lambda residual: self.narrowed(cycle(self.widened(residual))),
            _TOLERANCE,
            _MOST_ITERATIONS,
            dot,
            floor=_TOLERANCE * math.sqrt(dot(guess, guess)),
        )
        if not is_solved:
            raise AlphardError(f"the radiation's step of {interval:.3g} s did not converge")
        flux = step.light(self.widened(guess + change)).flux
        outflow, within = np.zeros((6, self.lattice.size)), links.outer != OUTSIDE
        outflow[sides, links.inner] = flux
        outflow[sides[within] ^ 1, links.outer[within]] = -flux[within]
        return Field(guess + change, self.narrowed(outflow))

    def leaving(self, field: Field, velocity: Floats) -> Floats:
        """Erg/s through this block's open sides: as light, and carried or pushed by the matter."""
        power = np.zeros(2)
        for side in set(self._ends) - set(self._mirrors):
            axis, upwards = divmod(side, 2)
            beta = (2 * upwards - 1) * velocity[axis] / C_LIGHT
            carried = beta * (field.mean_intensity + MARSHAK * field.outflow[side])  # J and K
            power += [each.take(-upwards, axis).sum() for each in (field.outflow[side], carried)]
        return 4 * math.pi * self.width**2 * power

    @cached_property
    def _whole(self) -> Lattice:
        """In units of a cell, for the rays' sums are in single precision."""
        return Lattice.box(self.domain.cells, 1.0, self._mirrors)


def _sides(lattice: Lattice) -> Ints:
    """[link] the side of its inner cell."""
    return 2 * lattice.links.axis + (lattice.links.upwards > 0)
