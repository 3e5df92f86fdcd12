"""The comoving moment equations of free expansion in three dimensions, from blue to red.

They are those of `transport.moments`, with ∇·H and ∇·K in the place of the radial terms. The
redshift acts as an absorption, so each bin's system is diagonally dominant however thin the
matter, and a few sweeps of over-relaxation solve it. Large arrays are in single precision, and
all arithmetic in double.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.base.constants import C_LIGHT
from alphard.base.kernels import kernel
from alphard.base.radiation import FrequencyGrid, Opacity
from alphard.transport.cartesian.lattice import Lattice
from alphard.transport.cartesian.rays import Singles
from alphard.transport.cartesian.tensor import FAINTEST, bins_per_band
from alphard.transport.moments import Memory

_TOLERANCE = 1e-4  # of each cell's J in the last sweep; the error is several times less
_DIMMEST = 1e-8  # of the brightest cell: fainter ones are held to its tolerance
_RELAXED_SWEEPS, _MOST_SWEEPS = 40, 200
_BRIGHTENING = 10.0  # from one bin to the next, at most, in a guess
_ROUNDING = 1e-6  # by which Λ* is lowered, so that single precision cannot lift it above one
_NOTHING = np.empty((0, 0), dtype=np.float32)


class Rows:
    """An array [frequency, ...] whose rows are made only when they are read."""

    def __init__(self, make: Callable[[slice], Any]) -> None:
        self._make = make

    def __getitem__(self, rows: slice) -> Any:
        return self._make(rows)


class Stencil(NamedTuple):
    """A lattice for kernels. The outside is one more column, which stays dark."""

    volume: Floats  # [column]
    size: Floats
    start: Ints  # [column + 1] its entries
    neighbour: Ints  # [entry]
    mirror: Ints  # [entry] the neighbour's entry for this column
    inner: Ints  # [link]
    outer: Ints
    inner_entry: Ints
    outer_entry: Ints
    area: Floats
    inner_path: Floats
    outer_path: Floats

    @classmethod
    def of(cls, lattice: Lattice) -> "Stencil":
        links, outside = lattice.links, lattice.size
        outer = links.outer % (outside + 1)
        own, other = np.append(links.inner, outer), np.append(outer, links.inner)
        order = np.argsort(own, kind="stable")
        entry = np.argsort(order)
        start = np.searchsorted(own[order], np.arange(outside + 1))
        mirror = np.roll(entry, outer.size)[order]
        indices = start, other[order], mirror, links.inner, outer, *np.split(entry, 2)
        size = lattice.tree.size[lattice.cell]
        unsigned: list[Any] = [each.astype(np.uint32) for each in indices]
        return cls._make(
            [lattice.volume, size, *unsigned, links.area, links.inner_path, links.outer_path]
        )


class Pressures(NamedTuple):
    """What drives a link's flux: `inner` × J on one side less `outer` × J on the other."""

    inner: Singles  # [band, link]
    outer: Singles
    surface: Floats  # [band, link of the surface] K / H


class Budget(NamedTuple):
    """Integrals over frequency, in gains and losses of J per unit ln t; [column] unless noted."""

    emitted: Floats  # with an amplitude of one
    absorbed: Floats
    lost: Floats  # to the redshift and to the future
    retained: Floats  # of its own emission, were all its neighbours dark
    forward: Floats  # [link] the flux that the light of the inner column drives
    backward: Floats


class Output(NamedTuple):
    """[frequency, ...]"""

    mean_intensity: Singles
    response: Singles  # ∂J/∂η, in cm
    flux: Singles  # of as many of the first links as it has room for


class _Work(NamedTuple):
    """What one bin hands to the next, and its own equations."""

    intensity: Floats  # [column + 1]
    guessed: Floats  # the guess for the bluer bin
    own_light: Floats
    total: Floats
    passed: Floats
    diagonal: Floats
    right: Floats
    relaxation: Floats
    flux: Floats  # [link]
    conductance: Floats
    carried: Floats
    forward: Floats
    backward: Floats
    coupling: Floats  # [entry]


class BinEquations:
    """One time step's equations for given opacities, ready for any amplitudes of the emission."""

    def __init__(
        self,
        stencil: Stencil,
        grid: FrequencyGrid,
        time: float,
        opacity: Opacity,
        pressures: Pressures,
        memory: Memory,
        guess: Singles,
    ) -> None:
        self._stencil, self._grid, self._length = stencil, grid, C_LIGHT * time
        self._opacity, self._pressures, self._memory = opacity, pressures, memory
        self._guess = guess
        self.is_solved = True

    def budget(self) -> Budget:
        """Of the matter's own emission together with the light of earlier steps."""
        return self._march(np.ones(self._stencil.volume.size), True, surveys=True)

    def absorbed(self, amplitude: Floats) -> Floats:
        """What each column absorbs of the emission times `amplitude`, which may have any sign."""
        return self._march(amplitude, False).absorbed

    def solve(self, amplitude: Floats, output: Output) -> None:
        """The output's intensity may be the guess itself."""
        self._march(amplitude, True, output=output)

    def _march(
        self,
        amplitude: Floats,
        remembers: bool,
        surveys: bool = False,
        output: Output | None = None,
    ) -> Budget:
        stencil, grid, memory = self._stencil, self._grid, self._memory
        columns, links, per_band = amplitude.size, stencil.area.size, bins_per_band(grid)
        work = _Work._make(
            [*np.zeros((8, columns + 1)), *np.zeros((5, links)), np.zeros(2 * links)]
        )
        budget = Budget._make([*np.zeros((4, columns)), *np.zeros((2, links * surveys))])

        def rows(values: Any, own: slice) -> Singles:
            return np.ascontiguousarray(values[own], dtype=np.float32)

        for band, first in enumerate(range(0, grid.size, per_band)):
            own = slice(first, first + per_band)
            rate = memory.rate if isinstance(memory.rate, float) else rows(memory.rate, own)
            # As in the sphere, this makes the step conserve t E exactly.
            storage = np.empty((grid.width[own].size, columns), dtype=np.float32)
            storage[:] = np.maximum(rate + math.expm1(-grid.step) / grid.step, 0.0)
            past = [rows(each, own) if remembers else _NOTHING for each in memory[1:]]
            self.is_solved &= _march(
                stencil,
                (self._length, grid.step, grid.width[own]),
                Opacity._make(rows(values, own) for values in self._opacity),
                Pressures._make(values[band] for values in self._pressures),
                (storage, past[0], past[1], rows(self._guess, own)),
                amplitude,
                work,
                budget,
                Output._make(values[own] for values in output or [_NOTHING] * 3),
            )
        return budget


@kernel
def _march(
    stencil: Stencil,
    bins: tuple[float, float, Floats],
    opacity: Opacity,
    pressures: Pressures,
    given: tuple[Singles, Singles, Singles, Singles],
    amplitude: Floats,
    work: _Work,
    budget: Budget,
    output: Output,
) -> bool:
    """Go through the bins of one band. Returns whether the sweeps of all of them converged."""
    length, step, width = bins
    storage, remembered, remembered_flux, guess = given
    volume, inner, outer, area = stencil.volume, stencil.inner, stencil.outer, stencil.area
    intensity, guessed, _, total, passed, diagonal, right, _, flux, conductance, carried = work[:11]
    absorption, scattering, emissivity, line_absorption, line_emission, line_count = opacity
    redshift, is_solved = 1 / step, True
    for k in range(width.size):
        for i in range(volume.size):
            stopped, absorbing = float(line_absorption[k, i]), absorption[k, i] * length
            forest = max(line_count[k, i] - stopped, 0.0)
            total[i] = absorbing + scattering[k, i] * length + redshift * (1 + forest)
            total[i] += storage[k, i]
            passed[i] = math.sqrt(max(1 - stopped, 0.0))
            emission = emissivity[k, i] * length + line_emission[k, i] * redshift
            blue = redshift * intensity[i]
            gain = amplitude[i] * emission + blue * (1 - stopped)
            right[i] = volume[i] * (gain + (remembered[k, i] if remembered.size else 0.0))
            diagonal[i] = volume[i] * (storage[k, i] + redshift + absorbing)
            budget.emitted[i] += width[k] * emission
            budget.absorbed[i] += width[k] * blue * stopped
            intensity[i] *= min(guess[k, i] / (guessed[i] + FAINTEST), _BRIGHTENING)
            guessed[i] = guess[k, i]

        for link in range(area.size):
            i, j = inner[link], outer[link]
            near, far = stencil.inner_path[link], stencil.outer_path[link]
            depth, beyond = near * total[i] + far * total[j], passed[j]
            if link < pressures.surface.size:
                depth, beyond = depth + pressures.surface[link], passed[i]
            conductance[link] = 1 / depth
            inertia = conductance[link] * (near + far)
            carried[link] = inertia * redshift * passed[i] * beyond
            flux[link] *= carried[link]
            if remembered_flux.size:
                flux[link] += inertia * remembered_flux[k, link]
            outwards = area[link] * conductance[link] * pressures.inner[link]
            inwards = area[link] * conductance[link] * pressures.outer[link]
            work.coupling[stencil.outer_entry[link]] = outwards
            work.coupling[stencil.inner_entry[link]] = inwards
            diagonal[i] += outwards
            diagonal[j] += inwards
            right[i] -= area[link] * flux[link]
            right[j] += area[link] * flux[link]

        is_solved &= _relax(stencil, work)

        for link in range(area.size):
            outwards = conductance[link] * pressures.inner[link] * intensity[inner[link]]
            inwards = conductance[link] * pressures.outer[link] * intensity[outer[link]]
            flux[link] += outwards - inwards
            if budget.forward.size:
                work.forward[link] = work.forward[link] * carried[link] + outwards
                work.backward[link] = work.backward[link] * carried[link] + inwards
                budget.forward[link] += width[k] * work.forward[link]
                budget.backward[link] += width[k] * work.backward[link]
        for i in range(volume.size):
            budget.absorbed[i] += width[k] * absorption[k, i] * length * intensity[i]
        if budget.forward.size:
            _survey(stencil, (length, redshift, width[k]), opacity, k, storage[k], work, budget)
        if output.response.size:
            _record(stencil, length, work, output, k)
    return is_solved


@kernel
def _relax(stencil: Stencil, work: _Work) -> bool:
    """Solve one bin, each column with the over-relaxation that is best for its own dominance."""
    start, neighbour = stencil.start, stencil.neighbour
    intensity, coupling, diagonal, right = work.intensity, work.coupling, work.diagonal, work.right
    relaxation, brightest = work.relaxation, 0.0
    for i in range(start.size - 1):
        diagonal[i], coupled = 1 / diagonal[i], 0.0
        for entry in range(start[i], start[i + 1]):
            coupled += coupling[entry]
        relaxation[i] = 2 / (1 + math.sqrt(max(1 - (coupled * diagonal[i]) ** 2, 0.05)))
        brightest = max(brightest, abs(right[i]) * diagonal[i])
    for sweep in range(_MOST_SWEEPS):
        is_solved = True
        for i in range(start.size - 1):
            gain, scale = right[i], abs(right[i])
            for entry in range(start[i], start[i + 1]):
                arriving = coupling[entry] * intensity[neighbour[entry]]
                gain, scale = gain + arriving, scale + abs(arriving)
            change = gain * diagonal[i] - intensity[i]
            intensity[i] += change * (relaxation[i] if sweep < _RELAXED_SWEEPS else 1.0)
            is_solved &= abs(change) <= _TOLERANCE * (scale * diagonal[i] + _DIMMEST * brightest)
        if is_solved or brightest == 0:
            return True
    return False


@kernel
def _survey(
    stencil: Stencil,
    this_bin: tuple[float, float, float],
    opacity: Opacity,
    k: int,
    storage: Singles,
    work: _Work,
    budget: Budget,
) -> None:
    """Add a bin's share to what the preconditioner of the redistribution needs."""
    length, redshift, width = this_bin
    for i in range(stencil.volume.size):
        budget.lost[i] += width * (storage[i] + 1) * work.intensity[i]
        stopped, absorbing = float(opacity.line_absorption[k, i]), opacity.absorption[k, i] * length
        local = storage[i] + redshift + absorbing
        # Over many bins the flux builds up, as far as free streaming allows.
        leak = max(1 / (work.diagonal[i] * stencil.volume[i]) - local, 0.0)
        building = work.total[i] / max(work.total[i] - redshift * (1 - stopped), 1e-3)
        leak = min(leak * building, 1.5 / stencil.size[i])
        blue = redshift * work.own_light[i]
        emission = opacity.emissivity[k, i] * length + opacity.line_emission[k, i] * redshift
        work.own_light[i] = (emission + blue * (1 - stopped)) / (local + leak)
        budget.retained[i] += width * (blue * stopped + absorbing * work.own_light[i])


@kernel
def _record(stencil: Stencil, length: float, work: _Work, output: Output, k: int) -> None:
    """Λ* is the inverse's diagonal, with the light that the next neighbours send back."""
    inverse, coupling, columns = work.diagonal, work.coupling, stencil.volume.size
    for i in range(columns):
        returned = 0.0
        for entry in range(stencil.start[i], stencil.start[i + 1]):
            j = stencil.neighbour[entry]
            if j < columns:
                returned += coupling[entry] * coupling[stencil.mirror[entry]] * inverse[j]
        response = stencil.volume[i] * inverse[i] / (1 - returned * inverse[i])
        output.response[k, i] = (1 - _ROUNDING) * length * response
        output.mean_intensity[k, i] = max(work.intensity[i], FAINTEST)
    for link in range(output.flux.shape[1]):
        output.flux[k, link] = work.flux[link]
