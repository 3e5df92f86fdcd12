"""The march in time: each step is predicted, converged and, if that fails, halved."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import A_RADIATION, DAY
from alphard.base.errors import AlphardError
from alphard.base.radiation import planck
from alphard.coupling.iteration import Crowd, Epoch, Solution, converge, limited
from alphard.coupling.settings import Settings
from alphard.plasma.state import COLDEST, Cells, Plasma, PlasmaState
from alphard.transport.moments import Moments
from alphard.transport.sphere import Sphere, Transport

_TRUST = 4.0  # in a prediction, relative to an extrapolation within a step
_JUMP = 20.0  # a logarithm changes by more only when its ion enters or leaves the solution
# In ln t. The thin layers lose their initial light at once, which a parabola would overshoot.
_SETTLING = 0.1
_COLDEST_START = 5000.0  # K; the explosion leaves ions behind, which recombine at their own pace


class Position(NamedTuple):
    """All that the march needs to go on."""

    light: list[Moments]  # of the last one or two steps
    gas: list[tuple[Cells, PlasmaState]]
    pending: list[tuple[float, int]]  # times and their halvings, the next one last


class Step(NamedTuple):
    time: float
    cells: Cells
    solution: Solution
    converged: bool
    iterations: int  # with those of abandoned attempts
    halvings: int
    position: Position  # after it


def step_times(start: float, until: float, overshoot: float, time_step: float) -> Floats:
    """Times after `start`, uniform in ln t, through `until` and on by `overshoot` in ln t.

    The first interval is subdivided: it is only of first order, and the initial state relaxes.
    """
    count = math.ceil(math.log(until / start) / time_step)
    step = math.log(until / start) / count
    index = np.append([0.25, 0.5], np.arange(1, count + math.ceil(overshoot / step) + 1))
    return until * np.exp(step * (index - count))


def initial_radiation(sphere: Sphere, time: float, energy: Floats) -> tuple[Moments, Floats]:
    """Black-body light at rest with each zone's `energy`, and its temperature."""
    temperature = np.maximum((energy / sphere.volume(time) / A_RADIATION) ** 0.25, COLDEST)
    intensity = planck(sphere.grid.frequency, temperature)
    moments = Moments(time, intensity, np.zeros_like(intensity))
    intensity *= energy / sphere.trapped_energy(moments)
    return moments, temperature


def starting_position(
    plasma: Plasma, cells: Cells, initial: tuple[Moments, Floats], times: Floats
) -> Position:
    moments, temperature = initial
    state = plasma.start(cells, np.maximum(temperature, _COLDEST_START))
    return Position([moments], [(cells, state)], [(float(time), 0) for time in reversed(times)])


def march(
    sphere: Transport,
    plasma: Plasma,
    cells_at: Callable[[float], Cells],
    start: float,
    position: Position,
    settings: Settings,
    crowd: Crowd | None = None,
) -> Iterator[Step]:
    """Solve at each pending time, and at any times between them that convergence asks for."""
    light, gas, pending = position.light, position.gas, list(position.pending)
    del position
    spent = 0
    while pending:
        time, halvings = pending.pop()
        order = 1 if time < start * math.exp(_SETTLING) else 2
        cells = plasma.remember(cells_at(time), gas[-order:])
        guess = _predict(plasma, cells, gas[-order:])
        if len(gas) > 1:
            plasma.focus(cells, guess)
        epoch = Epoch(time, sphere, plasma, cells, sphere.memory(light[-order:], time), crowd)
        solution = converge(epoch, guess, np.abs(light[-1].mean_intensity), settings)
        spent += solution.iterations
        converged = solution.errors.within(settings)
        if not converged and halvings < settings.max_halvings:
            pending += [(time, halvings + 1), (math.sqrt(time * light[-1].time), halvings + 1)]
            del solution
            continue
        if not math.isfinite(solution.errors.estimate):
            raise AlphardError(
                f"the solution broke down at {time / DAY:.3g} d, even with a shorter step"
            )
        light = [light[-1], solution.radiation.moments]
        gas = [gas[-1], (cells, solution.state)]
        after = Position(light, gas, list(pending))
        yield Step(time, cells, solution, converged, spent, halvings, after)
        spent = 0
        del solution, epoch  # a cube has no room for two steps' opacities


def _predict(plasma: Plasma, cells: Cells, past: list[tuple[Cells, PlasmaState]]) -> PlasmaState:
    """Continue the logarithms of the last two states in ln t, or else take the last."""
    unknowns = plasma.unknowns(past[-1][1])
    if len(past) > 1:
        (before, earlier), (last, _) = past
        steps = np.diff(np.log([each.expansion_time for each in (before, last, cells)]))
        change = unknowns - plasma.unknowns(earlier)
        change[np.abs(change) > _JUMP] = 0.0
        unknowns += limited(change * steps[1] / steps[0], _TRUST)
    return plasma.from_unknowns(cells, unknowns)
