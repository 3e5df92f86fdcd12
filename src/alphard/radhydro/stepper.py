"""The march in time: the flow moves, the torch rezones, and the light is transported."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.base.constants import C_LIGHT, DAY
from alphard.base.errors import AlphardError
from alphard.montecarlo.torch_shells import ShellGeometry
from alphard.radhydro.envelope import Envelope, Lit, StepError
from alphard.radhydro.heating import Heating
from alphard.radhydro.initial import Blast
from alphard.radhydro.motion import Bounds, move, sound_step
from alphard.radhydro.rezoning import rezone, wanted_levels
from alphard.radhydro.settings import Method
from alphard.transport.ordinates import COSINE, OUTWARD

_COASTING = 0.5  # heat over kinetic energy, below which steps may exceed the sound-crossing time
_LARGEST_COMPRESSION = 0.15  # of a zone, in one such step
_GROWTH = 1.3  # of the step, from one to the next
_SHORTEST = 1e-11  # step, over the time
_FEWEST_ZONES = 7
_BOMB_STEPS = 50
_LONGEST_WAIT = 0.1  # in ln t, between rezonings
_TRANSPARENT, _SHED = 0.01, 1e-4  # the optical depth and the share of the mass that may leave
_LEAD = 1.5  # times the mass through which the photosphere sank since the last rezoning


class Light(Protocol):
    """A way to transport the radiation."""

    @property
    def longest_step(self) -> float:
        """In ln t."""

    def shine(
        self, moved: Envelope, step: float, heating: Floats, walled: bool
    ) -> tuple[Lit, float]:
        """After the flow's step, with `heating` in erg/s/g. May raise `StepError`.

        The number tells by what factor the step was longer than it should be.
        """


@dataclass
class Ledger:
    """Energies in erg, and counts, since the start."""

    initial: float
    driven: float = 0.0  # by the bomb or the piston
    deposited: float = 0.0
    radiated: float = 0.0  # in the observer's frame
    removed: float = 0.0  # with matter that fell back or was shed
    fallen: float = 0.0  # grams
    shed: float = 0.0
    steps: int = 0
    implicit_steps: int = 0  # the others are of PPM
    most_crossings: float = 0.0  # the longest step, in sound-crossing times
    rezonings: int = 0
    doubt: float = 0.0  # the torch's largest

    @property
    def expected(self) -> float:
        return self.initial + self.driven + self.deposited - self.radiated - self.removed


class Rezoning(NamedTuple):
    """When the last one was, and where the photosphere was then."""

    step: int
    time: float
    photosphere: float | None  # the mass outside it


@dataclass
class Position:
    """All that the march needs to go on."""

    lit: Lit
    waiting: Envelope | None  # the zones that the shock has yet to reach
    step: float  # to be tried next
    ledger: Ledger
    rezoning: Rezoning
    power: tuple[float, float] = (0.0, 0.0)  # deposited and released by decays, in erg/s

    @property
    def whole(self) -> Envelope:
        envelope = self.lit.envelope
        return envelope if self.waiting is None else envelope.within(self.waiting)


class Stepper:
    def __init__(self, position: Position, blast: Blast, heating: Heating, method: Method) -> None:
        self.position, self._blast, self._heating, self._method = position, blast, heating, method

    @property
    def needed(self) -> float:
        """What the bomb or the piston must supply in all."""
        return (
            0.0
            if self._blast.driver == "none"
            else self._blast.energy - self.position.ledger.initial
        )

    def advance(self, light: Light) -> None:
        """Take one step, which is shortened until it succeeds."""
        position = self.position
        self._accrete()
        coasts = self.coasts
        is_due = coasts and self._is_rezoning_due()
        if is_due:
            self._shed()
        envelope, pressures = position.lit[:2]
        if position.waiting is None:
            envelope = self._heating.renewed(envelope)
        wanted = self._survey() if is_due else None
        sound, step = sound_step(envelope, pressures), self._longest(light)
        if not coasts:
            step = min(step, sound)
        cause: object = "its steps became too short"
        while step > _SHORTEST * (envelope.time + self._blast.bomb_duration):
            try:
                self._try(light, envelope, wanted, step, step > sound)
            except StepError as error:
                step, cause = step / 2, error
                continue
            position.ledger.most_crossings = max(position.ledger.most_crossings, step / sound)
            return
        raise AlphardError(f"the flow broke down at {envelope.time / DAY:.4g} d: {cause}")

    def _try(
        self, light: Light, envelope: Envelope, wanted: Ints | None, step: float, implicit: bool
    ) -> None:
        position, blast, walled = self.position, self._blast, self.position.waiting is not None
        left = self.needed - position.ledger.driven
        piston = blast.piston_velocity if blast.driver == "piston" and left > 0 else 0.0
        bounds = Bounds(piston, walled)
        with np.errstate(invalid="ignore", divide="ignore"):
            moved, driven = move(envelope, position.lit.pressures, step, bounds, implicit)
        shrunk = np.min(moved.volume / envelope.volume)
        if not shrunk > (1 - 3 * _LARGEST_COMPRESSION if implicit else 0):
            raise StepError("a zone was crushed")
        if driven > left + 1e-3 * self.needed > 0 and piston:
            raise StepError("the piston overshot")
        if wanted is not None:
            moved = rezone(moved, wanted)
        heating = self._heating.power(moved, moved.time - step / 2)[0]
        deposited = float(heating @ moved.mass)
        if blast.driver == "bomb" and left > 0:
            driven = min(self.needed * step / blast.bomb_duration, left)
            inside = np.diff(np.minimum(np.cumsum(moved.mass), blast.bomb_mass), prepend=0.0)
            heating = heating + driven / step * inside / inside.sum() / moved.mass
        lit, excess = light.shine(moved, step, heating, walled)

        ledger, after = position.ledger, lit.envelope
        boost = 1 + after.face_velocity[-1] / C_LIGHT * (lit.leaving @ COSINE[OUTWARD])
        position.ledger = replace(
            ledger,
            driven=ledger.driven + driven,
            deposited=ledger.deposited + step * deposited,
            radiated=ledger.radiated + step * boost * after.luminosity[:, -1].sum(),
            steps=ledger.steps + 1,
            implicit_steps=ledger.implicit_steps + implicit,
        )
        if implicit:
            excess = max(excess, (1 - shrunk) / _LARGEST_COMPRESSION)
        heating, released = self._heating.power(after, after.time)
        position.lit, position.power = lit, (float(heating @ after.mass), released)
        position.step = step / max(excess, 1 / _GROWTH)

    def _longest(self, light: Light) -> float:
        position, blast = self.position, self._blast
        envelope, step = position.lit.envelope, position.step
        if blast.driver == "bomb" and position.ledger.driven < self.needed:
            return min(step, blast.bomb_duration / _BOMB_STEPS)
        return (
            min(step, light.longest_step * envelope.time)
            if position.waiting is None and envelope.time
            else step
        )

    @property
    def coasts(self) -> bool:
        if self.position.waiting is not None:
            return False
        kinetic, gas, light, _ = self.position.lit.envelope.energies()
        return bool(gas + light < _COASTING * kinetic)

    def _accrete(self) -> None:
        """The innermost zones join the remnant once they all fall, and together are bound."""
        position = self.position
        lit, ledger = position.lit, position.ledger
        envelope = lit.envelope
        if envelope.remnant is None or ledger.driven < self.needed or envelope.velocity[0] >= 0:
            return
        heat = envelope.energy + envelope.light.sum(axis=0)
        energy = np.cumsum(envelope.mass * (envelope.velocity**2 / 2 + heat + envelope.potential))
        falls = np.logical_and.accumulate(envelope.velocity < 0)[1:]  # and so does the next one
        if not (bound := np.flatnonzero(falls & (energy[:-1] < 0))).size:
            return
        count = int(bound[0]) + 1
        if envelope.size - count < _FEWEST_ZONES:
            raise AlphardError("the star falls back instead of exploding: give it more energy")
        position.lit = lit.part(count, envelope.size)
        fallen = ledger.fallen + envelope.mass[:count].sum()
        position.ledger = replace(ledger, removed=ledger.removed + energy[count - 1], fallen=fallen)

    def _shed(self) -> None:
        """The outermost matter leaves the grid once it is transparent.

        It is the fastest, and would only add to the errors of order (v/c)².
        """
        position = self.position
        lit, ledger = position.lit, position.ledger
        envelope = lit.envelope
        mass = np.cumsum(envelope.mass[::-1])
        depth = np.cumsum((np.median(lit.extinction, axis=0) * envelope.thickness)[::-1])
        count = int(np.sum((depth < _TRANSPARENT) & (ledger.shed + mass < _SHED * mass[-1])))
        if not count:
            return
        position.lit = lit.part(0, envelope.size - count)
        lost = envelope.energies().sum() - position.lit.envelope.energies().sum()
        position.ledger = replace(
            ledger, shed=ledger.shed + mass[count - 1], removed=ledger.removed + lost
        )

    def _is_rezoning_due(self) -> bool:
        position, last = self.position, self.position.rezoning
        is_late = position.lit.envelope.time > last.time * math.exp(_LONGEST_WAIT)
        return is_late or position.ledger.steps >= last.step + self._method.rezoning_steps

    def _survey(self) -> Ints | None:
        """The levels that the zones should have."""
        position, method = self.position, self._method
        envelope, _, extinction, _ = position.lit
        last, ledger = position.rezoning, position.ledger
        position.rezoning = Rezoning(ledger.steps, envelope.time, None)
        if not method.halvings:
            return None
        geometry = ShellGeometry(envelope.radius)
        survey = method.torch.survey(geometry, extinction, ledger.rezonings + 1)
        clear = np.quantile(extinction, 0.1, axis=0, method="lower") * envelope.thickness
        photosphere = float(np.interp(1, np.cumsum(clear[::-1]), np.cumsum(envelope.mass[::-1])))
        sunk = max(photosphere - (last.photosphere or photosphere), 0.0)
        doubt = max(ledger.doubt, survey.doubt or 0.0)
        position.ledger = replace(ledger, rezonings=ledger.rezonings + 1, doubt=doubt)
        position.rezoning = position.rezoning._replace(photosphere=photosphere)
        return wanted_levels(envelope, survey, method.halvings, _LEAD * sunk)
