"""Turns the solved steps into a `History`, keeping in memory only what the observer still needs."""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from alphard.base.arrays import Floats
from alphard.base.constants import A_RADIATION, C_LIGHT
from alphard.base.radiation import FrequencyGrid, Opacity
from alphard.coupling.history import Budget, Convergence, History, Spectra, Structure
from alphard.coupling.stepping import Step
from alphard.coupling.time_terms import Bands
from alphard.model.ejecta import Ejecta
from alphard.montecarlo.deposition import Deposition
from alphard.plasma.expansion import rosseland_mean
from alphard.plasma.state import Ionization, Plasma
from alphard.transport.moments import Moments
from alphard.transport.observer import Observer, Snapshot
from alphard.transport.shells import Shells
from alphard.transport.sphere import Sphere


class Log(NamedTuple):
    """An entry per step, but for the `spectra` of the observer and the last few `snapshots`."""

    snapshots: list[Snapshot]
    spectra: list[Floats]
    profiles: list[tuple[Floats, Floats, Floats]]
    light: list[Floats]
    ionization: list[Ionization]
    outcomes: list[tuple[bool, int, int, float, float, float]]
    cosines: list[float]
    energies: list[tuple[float, ...]]


class Recorder:
    def __init__(
        self,
        sphere: Sphere,
        observer: Observer,
        plasma: Plasma,
        initial: Moments,
        deposition: Deposition,
        observed: Floats,
    ) -> None:
        self._sphere, self._observer, self._plasma = sphere, observer, plasma
        self._deposition, self._observed = deposition, observed
        self._bands = Bands.over(sphere.grid)
        self.log = Log([], [], [], [], [], [], [], [self._energy(initial, 0.0)])

    def _energy(self, moments: Moments, stored: float) -> tuple[float, ...]:
        return (
            moments.time,
            self._deposition.at(moments.time).sum(),
            stored,
            self._sphere.luminosity(moments).sum(),
            self._sphere.trapped_energy(moments).sum(),
        )

    def add(self, step: Step) -> None:
        sphere, (state, radiation, errors, *_) = self._sphere, step.solution
        moments, closure = radiation.moments, radiation.closure
        density = np.maximum(sphere.trapped_energy(moments), 0.0) / sphere.volume(step.time)
        self.log.profiles.append(
            profiles(
                sphere.shells, sphere.grid, step.time, radiation.opacity, state.temperature, density
            )
        )
        self.log.light.append(self._bands.mean(sphere.grid, radiation.field.mean_intensity).T)
        self.log.ionization.append(self._plasma.ionization(step.cells, state))
        self.log.outcomes.append((step.converged, step.iterations, step.halvings, *errors))
        stored = self._plasma.stored_power(step.cells, state) @ sphere.volume(step.time)
        self.log.energies.append(self._energy(moments, float(stored)))
        weights = np.abs(sphere.luminosity(moments)) + 1e-300
        self.log.cosines.append(np.average(closure.surface_pressure, weights=weights))

        surface = closure.surface_intensity * moments.flux[:, -1]
        self.log.snapshots.append(
            self._observer.snapshot(step.time, radiation.opacity, moments.mean_intensity, surface)
        )
        self._observe()

    def _observe(self) -> None:
        """Find the spectra whose light cones are now covered."""
        crossing = math.exp(self._observer.reach)
        for time in self._observed[len(self.log.spectra) :]:
            while len(self.log.snapshots) > 2 and self.log.snapshots[1].time <= time / crossing:
                del self.log.snapshots[0]
            if self.log.snapshots[-1].time < time * crossing * (1 - 1e-12):
                break
            self.log.spectra.append(self._observer.spectrum(time, self.log.snapshots))

    def history(self, ejecta: Ejecta) -> History:
        spectra, sphere = np.array(self.log.spectra), self._sphere
        return history_of(
            self.log,
            ejecta,
            self._deposition,
            sphere.grid,
            self._observed,
            (spectra, spectra),
            sphere.shells.edge[-1],
        )


def profiles(
    shells: Shells,
    grid: FrequencyGrid,
    time: float,
    opacity: Opacity,
    temperature: Floats,
    energy_density: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The temperatures of gas and light, and the Rosseland depth."""
    depth = rosseland_mean(grid, opacity, temperature, time) * shells.thickness * C_LIGHT * time
    from_outside = np.cumsum(depth[::-1])[::-1] - depth / 2
    return temperature, (energy_density / A_RADIATION) ** 0.25, from_outside


def history_of(
    log: Log,
    ejecta: Ejecta,
    deposition: Deposition,
    grid: FrequencyGrid,
    observed: Floats,
    per_frequency: tuple[Floats, Floats],
    speed: float,
) -> History:
    """`per_frequency` holds L_ν [epoch, bin] of the observer, and its mean over all directions.

    `speed` is v/c of the surface.
    """
    time, deposited, stored, luminosity, trapped = np.array(log.energies).T
    katz = katz_error(time, deposited - stored, luminosity, trapped)
    budget = Budget(deposited[1:], stored[1:], luminosity[1:], trapped[1:], katz)
    seen, mean = per_frequency
    spectra = Spectra(
        observed, C_LIGHT / grid.frequency, seen * grid.frequency**2 / C_LIGHT, seen @ grid.width
    )
    temperature, radiation_temperature, depth = np.array(log.profiles).swapaxes(0, 1)
    structure = Structure(
        temperature,
        radiation_temperature,
        np.array([ions.electron_density for ions in log.ionization]),
        depth,
        Bands.over(grid).wavelength,
        np.array(log.light),
        log.ionization[0].element,
        log.ionization[0].charge,
        np.array([ions.fraction.T for ions in log.ionization]),
    )
    convergence = Convergence(*map(np.array, zip(*log.outcomes, strict=True)))
    # Light that leaves the surface at a cosine μ arrives at the time t (γ - γβ μ), and keeps its
    # t² L. The flux-weighted mean cosine is K/H.
    arrival = time[1:] * (math.hypot(1, speed) - speed * np.array(log.cosines))
    mismatch = _mismatch(observed, mean @ grid.width, arrival, (luminosity * time**2)[1:])
    return History(ejecta, deposition, time[1:], spectra, structure, budget, convergence, mismatch)


def _mismatch(time: Floats, luminosity: Floats, arrival: Floats, leaving: Floats) -> float:
    """The mean difference of the formal integral from the moment equations' own t² L."""
    logarithm = np.log(np.maximum(leaving, 1e-300))
    expected = np.exp(np.interp(np.log(time), np.log(arrival), logarithm)) / time
    return float(np.abs(luminosity * time - expected).sum() / expected.sum())


def katz_error(time: Floats, deposited: Floats, luminosity: Floats, trapped: Floats) -> Floats:
    """How far t E - t₀ E₀ = ∫ t (deposited - luminosity) dt is missed (Katz et al. 2013).

    It is given after each step, relative to all that has gone in by then.
    """
    gained, lost = (
        cumulative_trapezoid(time**2 * p, np.log(time)) for p in (deposited, luminosity)
    )
    supplied = time[0] * trapped[0] + gained
    return (time[1:] * trapped[1:] + lost) / supplied - 1
