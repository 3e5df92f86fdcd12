"""A fluid and its radiation, advanced in turn.

After each explicit step of the fluid, radiation and matter are iterated to consistency, implicitly
in time. The radiation's force then acts on the fluid.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT
from alphard.base.errors import AlphardError
from alphard.hydro.cartesian.fluid import COURANT, Fluid
from alphard.radhydro.cartesian.field import Block, Field
from alphard.transport.cartesian.grey import GreyEquations, Medium

STEPS_PER_CLOSURE = 3
TOLERANCE = 0.01

_EASY, _HARD, _MOST_ITERATIONS = 5, 8, 40
_MOST_FAILURES = 10  # steps; each shortens the next


class Exchange(Protocol):
    """What matter does with the light during one step. Arrays are [x, y, z]."""

    def media(self) -> list[Medium]:
        """For each group, as the present estimate of the matter's final state has it."""

    def respond(self, intensities: Sequence[Floats]) -> float:
        """Improve the estimate, and return how far off it was, over the whole grid."""

    def finish(self) -> Floats:
        """Change the fluid, and return the erg/cm³ that it took from the radiation."""


class Matter(Protocol):
    @property
    def shares(self) -> Sequence[float]:
        """Of a source's light, by group."""

    def media(self, fluid: Fluid) -> list[Medium]: ...

    def velocity(self, fluid: Fluid) -> Floats:
        """As the radiation sees it."""

    def exchange(self, fluid: Fluid, step: float, intensities: Sequence[Floats]) -> Exchange: ...


class Budget(NamedTuple):
    """The radiation's energy on the whole grid, in erg since the start."""

    emitted: float = 0.0  # by the source
    absorbed: float = 0.0  # by the matter, less what it emits
    work: float = 0.0  # on the matter
    escaped: float = 0.0
    carried_off: float = 0.0  # with the matter that leaves


class RadiatingFluid:
    """On a grid at rest."""

    def __init__(
        self,
        fluid: Fluid,
        matter: Matter,
        source: Callable[[Fluid], Floats] | None = None,
        *,
        incident: ArrayLike = 0.0,
        eddington: bool = False,
    ) -> None:
        """`source` gives erg/s/cm³. With `eddington`, the tensor is that of isotropic light."""
        self.fluid, self.matter, self.source = fluid, matter, source
        self.block, shape = Block(fluid.domain, fluid.width, incident), fluid.domain.shape
        self.fields = [Field(np.zeros(shape), np.zeros((6, *shape))) for _ in matter.shares]
        self.budget, self.luminosity = Budget(), 0.0
        self.longest = math.inf  # the next step, as far as the iteration has a say
        self.iterations, self.unconverged_steps = 0, 0
        self._eddington = eddington
        self._equations: list[GreyEquations] = []

    def energy(self) -> float:
        intensity = ranks.total(sum(field.mean_intensity.sum() for field in self.fields))
        return 4 * math.pi / C_LIGHT * float(intensity) * self.fluid.width**3

    def advance(self, until: float) -> None:
        fluid, block, old = self.fluid, self.block, self.fields
        renews = fluid.steps % STEPS_PER_CLOSURE == 0 and not self._eddington
        step = fluid.advance(until, min(self.longest, self._sound_step()))
        power = self.source(fluid) if self.source else np.zeros(fluid.domain.shape)
        if renews or not self._equations:
            self._close(self._shining(self.matter.media(fluid), power))

        velocity = self.matter.velocity(fluid)
        exchange = self.matter.exchange(fluid, step, [field.mean_intensity for field in old])
        for iterations in range(1, _MOST_ITERATIONS + 1):  # noqa: B007
            media = self._shining(exchange.media(), power)
            self.fields = [
                block.advance(equations, before, step, medium, velocity, last.mean_intensity)
                for equations, before, medium, last in zip(
                    self._equations, old, media, self.fields, strict=True
                )
            ]
            if exchange.respond([field.mean_intensity for field in self.fields]) <= TOLERANCE:
                break
        else:
            self.unconverged_steps += 1
            if self.unconverged_steps > _MOST_FAILURES:
                raise AlphardError(
                    "radiation and matter keep failing to agree, however short the step"
                )
        absorbed, work = exchange.finish(), self._push(media, step)
        fluid.settle()

        self.iterations += iterations
        if iterations > _HARD:
            self.longest = step / 1.5
        elif iterations <= _EASY:
            self.longest *= 1.3
        leaving = np.sum([block.leaving(field, velocity) for field in self.fields], axis=0)
        within = [
            each.sum() * fluid.width**3
            for each in (step * sum(self.matter.shares) * power, absorbed, work)
        ]
        gains = Budget(*ranks.total([*within, *step * leaving]).tolist())
        self.budget, self.luminosity = (
            Budget(*np.add(self.budget, gains).tolist()),
            gains.escaped / step,
        )

    def _sound_step(self) -> float:
        """Trapped radiation stiffens the gas, which the fluid's own time step does not know."""
        fluid, trapped = self.fluid, np.zeros(self.fluid.domain.shape)
        for medium, field in zip(self.matter.media(fluid), self.fields, strict=True):
            opaque = -np.expm1(-(medium.absorption + medium.scattering) * fluid.width)
            trapped += 4 * math.pi / C_LIGHT * opaque * field.mean_intensity
        square = ranks.largest(np.max(fluid.sound_speed**2 + 4 / 9 * trapped / fluid.density))
        return COURANT * fluid.width / math.sqrt(square)

    def _shining(self, media: list[Medium], power: Floats) -> list[Medium]:
        return [
            medium._replace(emissivity=medium.emissivity + share / (4 * math.pi) * power)
            for medium, share in zip(media, self.matter.shares, strict=True)
        ]

    def _close(self, media: list[Medium]) -> None:
        self._equations = [
            self.block.diffusion()
            if self._eddington
            else self.block.transport(medium, field, self.fluid.steps)
            for medium, field in zip(media, self.fields, strict=True)
        ]

    def _push(self, media: list[Medium], step: float) -> Floats:
        """Returns the work per volume."""
        fluid, pairs = self.fluid, zip(media, self.fields, strict=True)
        stopped = sum(
            (medium.absorption + medium.scattering) * field.flux for medium, field in pairs
        )
        gain = 4 * math.pi / C_LIGHT * step * stopped / fluid.density
        work = fluid.density * np.sum(gain * (fluid.velocity + gain / 2), axis=0)
        for medium, field in zip(media, self.fields, strict=True):
            self._repay(medium, field, gain, step)
        fluid.velocity += gain
        return work

    def _repay(self, medium: Medium, field: Field, gain: Floats, step: float) -> None:
        """Take from the light the work that its own term K:∇v has missed.

        That term has the velocity before the push, and on a face the plain mean of two cells,
        whereas the more opaque one takes more of the force. Both matter in an unresolved shock.
        """
        fluid, intensity = self.fluid, field.mean_intensity
        extinction = medium.absorption + medium.scattering
        owed = step / 2 * extinction * np.sum(field.flux * gain, axis=0)
        for axis in range(3):
            own = np.array([extinction, fluid.velocity[axis], np.maximum(intensity, 1e-300)])
            low, high = fluid.domain.ghosts(own, axis, 1)
            row = np.concatenate([low, own, high], axis + 1)
            for upwards in (0, 1):
                other = row.take(np.arange(own.shape[axis + 1]) + 2 * upwards, axis + 1)
                flux = (2 * upwards - 1) * field.outflow[2 * axis + upwards]
                missed = step / 4 * flux * (own[0] - other[0]) * (own[1] - other[1])
                owed += missed * (own[2] / (own[2] + other[2]))  # the brighter cell pays
        intensity -= np.clip(owed, -np.abs(intensity) / 2, np.abs(intensity) / 2)
