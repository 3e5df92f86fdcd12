"""Transport in the sphere for one time step: rays, moments and global redistribution."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT
from alphard.base.radiation import DARK, FrequencyGrid, Opacity, RadiationField
from alphard.transport.moments import Memory, MomentEquations, Moments, backward_difference
from alphard.transport.rays import Closure, ray_closure, tangent_rays
from alphard.transport.shells import Shells

SMALLEST_AMPLITUDE = 1e-6


class Radiation(NamedTuple):
    """A solution of the transport problem."""

    field: RadiationField
    moments: Moments
    closure: Any  # of the transport's own kind
    opacity: Opacity  # with the emission as rescaled
    emitted: Floats  # [zone] erg/s, as rescaled
    demand: Floats  # [zone] the factor on the matter's own emission that would balance it
    response: Any  # the sphere's `Response`
    is_solved: bool = True  # unless an iterative solver gave up


class Scheme(NamedTuple):
    """How one iteration's transport is solved."""

    redistribution: bool = True
    power_range: tuple[Floats, Floats] | None = None  # [zone] erg/s that each may emit
    scattering: tuple[Floats, Floats] | None = None  # as `MomentEquations.scatter` takes it
    inertia: Floats | float = 0.0  # [zone] erg/s/cm³ more that the gas keeps per unit of amplitude


_BEST = Scheme()


class Transport(Protocol):
    """A geometry, as the iteration and the march in time see it. `Sphere` explains each method."""

    def volume(self, time: float) -> Floats: ...

    def luminosity(self, moments: Moments) -> Floats: ...

    def memory(self, past: list[Moments], time: float) -> Memory: ...

    def closure(self, time: float, opacity: Opacity, mean_intensity: Floats) -> Any: ...

    def solve(
        self,
        time: float,
        opacity: Opacity,
        closure: Any,
        memory: Memory,
        heating: Floats,
        scheme: Scheme,
    ) -> Radiation: ...


class Sphere:
    """Transport on fixed shells and frequencies."""

    def __init__(self, shells: Shells, grid: FrequencyGrid) -> None:
        self.shells, self.grid = shells, grid
        self._rays = tangent_rays(shells)

    def volume(self, time: float) -> Floats:
        return 4 * np.pi * (C_LIGHT * time) ** 3 * self.shells.volume

    def trapped_energy(self, moments: Moments) -> Floats:
        """Each zone's radiation energy."""
        density = 4 * np.pi / C_LIGHT * (self.grid.width @ moments.mean_intensity)
        return density * self.volume(moments.time)

    def luminosity(self, moments: Moments) -> Floats:
        """The comoving luminosity that leaves the sphere in each frequency bin."""
        radius = C_LIGHT * moments.time * self.shells.edge[-1]
        return (4 * np.pi * radius) ** 2 * self.grid.width * moments.flux[:, -1]

    def memory(self, past: list[Moments], time: float) -> Memory:
        return backward_difference(past, time)

    def closure(self, time: float, opacity: Opacity, mean_intensity: Floats) -> Closure:
        return ray_closure(self._rays, self.grid, time, opacity, mean_intensity)

    def equations(
        self, time: float, opacity: Opacity, closure: Closure, memory: Memory
    ) -> MomentEquations:
        return MomentEquations(self.shells, self.grid, time, opacity, closure, memory)

    def solve(
        self,
        time: float,
        opacity: Opacity,
        closure: Closure,
        memory: Memory,
        heating: Floats,
        scheme: Scheme = _BEST,
    ) -> Radiation:
        """The radiation with which every zone emits what it absorbs plus `heating` (erg/s/cm³).

        This is the paper's global redistribution (its item f). The spectrum of each zone's
        emission is held fixed and its amplitude is solved for, in all zones at once. Energy thus
        crosses the whole ejecta in one iteration, and every iterate conserves it. The amplitudes
        reach 1 when the matter is in balance with the field.
        """
        equations = self.equations(time, opacity, closure, memory)
        if scheme.scattering is not None:
            equations.scatter(*scheme.scattering)
        emitted = equations.emitted + DARK
        power = emitted * self.volume(time)
        amplitude, kept = np.ones_like(emitted), scheme.inertia / emitted
        if scheme.redistribution:
            absorbed = equations.redistribution() / emitted[:, np.newaxis]
            balance = np.diag(1 + kept) - absorbed[:, :-1]
            balancing = np.linalg.solve(balance, absorbed[:, -1] + heating / emitted + kept)
            amplitude = np.maximum(balancing, SMALLEST_AMPLITUDE)
        demand = np.maximum(amplitude + kept * (amplitude - 1), SMALLEST_AMPLITUDE)
        if scheme.power_range is not None:
            amplitude = np.clip(amplitude, *(limit / power for limit in scheme.power_range))
        moments = equations.solve(amplitude)
        intensity = np.maximum(moments.mean_intensity, DARK)
        if not scheme.redistribution:
            demand = (equations.absorbed(intensity) + heating) / emitted
        response = equations.response
        field = RadiationField(intensity, response.diagonal, amplitude)
        scaled = opacity.scaled(amplitude)
        return Radiation(field, moments, closure, scaled, amplitude * power, demand, response)
