"""Multi-frequency transport in shells that do not expand freely.

Comoving light is redshifted at the rate b = (1 - f) v/r + f ∂v/∂r, which in free expansion is 1/t.
Divided by s = b t, a zone's energy equation is that of a freely expanding zone with s times the
volume, and with 1/s of its continuum and of its time derivative. `Sphere` then solves it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT
from alphard.base.radiation import FrequencyGrid, Opacity
from alphard.transport.moments import Memory, Moments
from alphard.transport.operators import Response
from alphard.transport.rays import Closure
from alphard.transport.shells import Shells
from alphard.transport.sphere import Radiation, Scheme, Sphere

_SLOWEST = 0.1  # of s, so that light still passes through the lines of gas at rest


@dataclass(frozen=True)
class _WeightedShells(Shells):
    weight: Floats

    @cached_property
    def volume(self) -> Floats:
        return self.weight * np.diff(self.edge**3) / 3


class MovingSphere(Sphere):
    """The shells of one step. The flow has already taken the work of expansion from the light."""

    def __init__(
        self, radius: Floats, grid: FrequencyGrid, time: float, step: float, redshift: Floats
    ) -> None:
        """`redshift` [zone] is that of the step in ln ν, and negative under compression."""
        super().__init__(Shells(radius / (C_LIGHT * time)), grid)
        self._rate = time / step
        self.stretching = np.maximum(np.abs(redshift) * self._rate, _SLOWEST)
        # The march can only go to the red. What it thereby overdoes is undone beforehand.
        self._blueshift = self.stretching / self._rate - redshift
        self._weighted = Sphere(_WeightedShells(self.shells.edge, self.stretching), grid)

    def memory(self, past: list[Moments], time: float) -> Memory:
        """Euler's implicit rule, from the light as the flow has left it."""
        rate = self._rate / self.stretching
        intensity = _shifted(self.grid, past[-1].mean_intensity, self._blueshift)
        return Memory(rate, rate * intensity, rate * past[-1].flux)

    def as_if_free(self, time: float, opacity: Opacity) -> Opacity:
        """With the drag of lines that pass faster or slower than 1/t counted as scattering."""
        drag = opacity.line_count * ((self.stretching - 1) / (C_LIGHT * time * self.grid.step))
        return opacity._replace(scattering=opacity.scattering + drag)

    def closure(self, time: float, opacity: Opacity, mean_intensity: Floats) -> Closure:
        return super().closure(time, self.as_if_free(time, opacity), mean_intensity)

    def solve(
        self,
        time: float,
        opacity: Opacity,
        closure: Closure,
        memory: Memory,
        heating: Floats,
        scheme: Scheme = Scheme(),  # noqa: B008
    ) -> Radiation:
        s, free = self.stretching, self.as_if_free(time, opacity)
        absorption = opacity.absorption / s
        divided = opacity._replace(
            absorption=absorption,
            scattering=free.scattering + (opacity.absorption - absorption),
            emissivity=opacity.emissivity / s,
        )
        scheme = scheme._replace(inertia=scheme.inertia / s)
        radiation = self._weighted.solve(time, divided, closure, memory, heating / s, scheme)
        diagonal, *others = radiation.response
        return radiation._replace(
            field=radiation.field._replace(local_response=diagonal / s),
            opacity=opacity.scaled(radiation.field.amplitude),
            response=Response(diagonal / s, *others),
        )


def _shifted(grid: FrequencyGrid, intensity: Floats, blueshift: Floats) -> Floats:
    """Each zone's spectrum moved by its `blueshift` in ln ν, with the same energy."""
    shifted, bins = intensity.copy(), np.arange(grid.size)
    for zone in np.flatnonzero(blueshift > 1e-9 * grid.step):
        energy = grid.width * intensity[:, zone]
        moved = np.interp(bins + blueshift[zone] / grid.step, bins, energy, right=0.0)
        shifted[:, zone] = moved / grid.width * (energy.sum() / moved.sum())
    return shifted
