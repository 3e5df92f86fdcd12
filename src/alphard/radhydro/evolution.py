"""From a star or a model, through grey and multi-frequency light, to free expansion."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from alphard.atoms.data import AtomicData
from alphard.base.arrays import Floats
from alphard.base.checkpoints import keep, restore
from alphard.base.constants import A_RADIATION, C_LIGHT, DAY, M_SUN
from alphard.base.errors import InputError
from alphard.base.progress import Listener, Progress, ignore
from alphard.base.radiation import FrequencyGrid
from alphard.base.threads import use_threads
from alphard.coupling.history import History
from alphard.coupling.lightcurve import evolve
from alphard.coupling.matter import gamma_rays, plasma_of
from alphard.coupling.settings import Settings
from alphard.model.ejecta import Ejecta
from alphard.nuclear.species import Species
from alphard.radhydro import coasting
from alphard.radhydro.awakening import MARGIN, awaken, split
from alphard.radhydro.envelope import Envelope
from alphard.radhydro.frames import Frame, Series, grey_frame, spectral_frame
from alphard.radhydro.grey_light import GreyLight
from alphard.radhydro.heating import Heating
from alphard.radhydro.initial import Blast, Start
from alphard.radhydro.material import IonizedGas
from alphard.radhydro.rezoning import coarsened
from alphard.radhydro.settings import Method
from alphard.radhydro.spectral_light import SpectralLight
from alphard.radhydro.stepper import Ledger, Position, Rezoning, Stepper

OVERLAP = 0.3  # in ln t, for which both solvers run: the second must forget how it started

_HOTTEST = 2.5e5  # K; hotter gas has ions and light beyond the atomic data
_FREE, _NEARLY_FREE = 0.02, 0.1  # departures from free expansion
_NICKEL_LIFE = 8.8 * DAY  # for about so long, today's heating will go on pushing
_LATEST = 300 * DAY  # of an explosion that is only asked to coast
_HYDROGEN_RICH, _PAST_THE_PLATEAU = 0.1 * M_SUN, 3.0  # a mass, and an optical depth
_SURFACE_DEPTHS = np.geomspace(0.03, 300, 12)  # at which the grid of many frequencies keeps faces
_MOST_SPECTRAL_HALVINGS = 2
_CHECKPOINT_STEPS = 500  # of grey light
_GAMMA_PACKETS = 0.2  # of a light curve's, since they are renewed twice as often


@dataclass
class Log:
    rows: list[Floats] = field(default_factory=list)  # of `Series`
    frames: list[Frame] = field(default_factory=list)
    awake: float | None = None  # when the shock came near the surface
    spectral: float | None = None  # when the light got its frequencies
    nearly_free: int | None = None  # the first such frame
    handed_over: Ejecta | None = None
    matter: Ejecta | None = None  # that fixed the elements of the plasma


@dataclass(frozen=True)
class Evolution:
    series: Series
    frames: list[Frame]
    ledger: Ledger
    grid: FrequencyGrid
    until: float  # of the observer
    ejecta: Ejecta  # with their final velocities, from when they nearly coast
    departure: float  # from free expansion, at the end
    remnant: float | None
    ni56: float  # in the ejecta, before any decay
    spectral: float | None  # when the light got its frequencies
    later: History | None  # of the homologous solver


def follow(
    start: Start,
    blast: Blast,
    until: float | None,
    method: Method,
    settings: Settings,
    atoms: Callable[[], AtomicData],
    progress: Listener = ignore,
) -> Evolution:
    """Until the observer's time `until` or, without one, until the flow expands freely."""
    with use_threads(None):
        run = _Run(start, blast, until, method, settings, progress)
        if run.log.spectral is None:
            run.grey()
        if run.is_over:
            return run.evolution(None)
        run.spectral(atoms())
        if (ejecta := run.log.handed_over) is None or until is None:
            return run.evolution(None)
        later = replace(settings, earliest_start=ejecta.time)
        return run.evolution(evolve(ejecta, atoms(), until, later, progress))


class _Run:
    def __init__(
        self,
        start: Start,
        blast: Blast,
        until: float | None,
        method: Method,
        settings: Settings,
        progress: Listener,
    ) -> None:
        self._start, self._blast, self._until = start, blast, until
        self._method, self._settings, self._progress = method, settings, progress
        self._grid = FrequencyGrid.spanning(
            settings.shortest_wavelength, settings.longest_wavelength, settings.bin_width
        )
        packets = max(int(_GAMMA_PACKETS * settings.gamma_packets), 16)
        deposit = gamma_rays(replace(settings, gamma_packets=packets), ignore)
        self._heating = Heating(start.species, start.envelope.time, deposit)
        self._grey = GreyLight(IonizedGas(start.species, method.floors), method)
        self._star = self._grey.settled(start.envelope)
        if until is not None and until <= 1.1 * start.envelope.time:
            raise InputError(
                f"a light curve cannot end at {until / DAY:.3g} d: "
                f"the model is {start.envelope.time / DAY:.3g} d old",
                hint="Ask for a later time.",
            )
        begun: tuple[Position, Log, float] = restore("flow") or self._beginning()
        self.position, self.log, self._heating.renewed_at = begun
        self.log.rows = list(self.log.rows)

    def _beginning(self) -> tuple[Position, Log, float]:
        envelope, blast = self._star.envelope, self._blast
        ledger = Ledger(float(envelope.energies().sum()))
        position = Position(
            self._star, None, 1e-4 * (envelope.time or 1.0), ledger, Rezoning(0, 0.0, None)
        )
        if blast.driver != "none":
            if not blast.energy > ledger.initial:
                raise InputError(
                    f"{self._start.name} already has {ledger.initial:.3g} erg, "
                    f"more than the {blast.energy:.3g} erg that it should end with",
                    hint="Set progenitor.driver=none if it has exploded.",
                )
            driven = np.searchsorted(np.cumsum(envelope.mass), blast.bomb_mass) + 1
            split(self._star, min(int(driven) + MARGIN, envelope.size), position)
        return position, Log(), 0.0

    @property
    def _envelope(self) -> Envelope:
        return self.position.lit.envelope

    @property
    def _end(self) -> float:
        """The observer's time that this solver must reach."""
        if self.log.handed_over is not None:
            return self.log.handed_over.time * math.exp(OVERLAP)
        return self._until or _LATEST

    @property
    def is_over(self) -> bool:
        envelope = self._envelope
        if self._until is None and coasting.departure(self.position.whole) < _FREE:
            return bool(self.log.frames)
        return self.log.handed_over is None and self._has_reached_the_end(envelope)

    def _has_reached_the_end(self, envelope: Envelope) -> bool:
        return bool(envelope.time - envelope.radius[-1] / C_LIGHT >= self._end)

    def grey(self) -> None:
        position, log = self.position, self.log
        stepper = Stepper(position, self._blast, self._heating, self._method)
        while not (self.is_over or (stepper.coasts and self._suits_atoms())):
            awaken(position, self._star)
            if log.awake is None and position.waiting is None:
                log.awake = self._envelope.time
            stepper.advance(self._grey)
            log.rows.append(Series.row(position))
            if self._is_frame_due() or self.is_over:
                self._add(grey_frame(position.whole, self._heating_now(), self._grey), "grey")
            if position.ledger.steps % _CHECKPOINT_STEPS == 0:
                self._keep()

    def _suits_atoms(self) -> bool:
        envelope = self._envelope
        if self._method.frequencies == "grey" or self._until is None:
            return False
        hottest = np.max(envelope.light[0] * envelope.density)
        return bool(
            envelope.time >= self._settings.earliest_start and hottest < A_RADIATION * _HOTTEST**4
        )

    def spectral(self, atoms: AtomicData) -> None:
        position, log, settings = self.position, self.log, self._settings
        log.matter = log.matter or self._ejecta()
        plasma = plasma_of(log.matter, atoms, settings)(self._grid)
        light = SpectralLight(plasma, self._heating, settings, self._method.spectral_step)
        if log.spectral is None:
            log.spectral, log.nearly_free = self._envelope.time, None
            if self._envelope.size > settings.zones:
                self._coarsen()
            position.lit = light.adopt(position.lit)
        halvings = min(self._method.halvings, _MOST_SPECTRAL_HALVINGS)
        stepper = Stepper(
            position, self._blast, self._heating, replace(self._method, halvings=halvings)
        )
        while not self._has_reached_the_end(self._envelope):
            if log.handed_over is None and self._can_hand_over():
                log.handed_over = self._ejecta()
            stepper.advance(light)
            log.rows.append(Series.row(position))
            outcome = "" if light.effort.converged else ", not converged"
            frame = spectral_frame(self._envelope, self._heating_now(), light)
            self._add(frame, f"{light.effort.iterations} iterations{outcome}")
            self._keep()

    def _coarsen(self) -> None:
        """To a light curve's number of zones, in mass and velocity, and more for the thin skin."""
        envelope, _, extinction, _ = self.position.lit
        depth = np.cumsum((extinction[0] * envelope.thickness)[::-1])
        skin = np.interp(_SURFACE_DEPTHS, depth, envelope.radius[-2::-1])
        velocity = np.arcsinh(envelope.radius[1:] / np.median(envelope.radius))
        place = np.cumsum(envelope.mass) / envelope.mass.sum()
        place += (velocity - velocity[0]) / (velocity[-1] - velocity[0])
        even = np.interp(np.linspace(0, 2, self._settings.zones + 1), place, envelope.radius[1:])
        coarse = coarsened(envelope, np.append(even, skin))
        instant = 1e-6 * envelope.time  # finds the pressures on the new zones
        self.position.lit = self._grey.shine(coarse, instant, np.zeros(coarse.size), False)[0]

    def _can_hand_over(self) -> bool:
        """Fixed zones cannot follow hydrogen's recombination front, so that must be past."""
        envelope, frames = self._envelope, self.log.frames
        is_worth_it = envelope.time * math.exp(2 * OVERLAP) < self._end
        upcoming = self.position.power[0] * _NICKEL_LIFE / (2 * envelope.energies()[0])
        is_free = coasting.departure(envelope) + upcoming < _FREE
        if not (self._method.hand_over and is_worth_it and is_free):
            return False
        is_hydrogen = [each.atomic_number == 1 for each in self._start.species]
        if np.sum(envelope.fractions[is_hydrogen] @ envelope.mass) < _HYDROGEN_RICH:
            return True
        return bool(frames and frames[-1].profiles.electron_depth[0] < _PAST_THE_PLATEAU)

    def _is_frame_due(self) -> bool:
        log, time = self.log, self._envelope.time
        if not log.frames:
            return True
        last = log.frames[-1]
        if log.awake is None:
            return time > 1.5 * last.time
        before, now = last.profiles.luminosity[-1], self._envelope.luminosity[0, -1]
        has_changed = now > 1e38 and not 0.7 * before < now < 1.4 * before
        wait = min(0.15 * (last.time - log.awake) + 1e-3 * time, self._end / 100)
        return has_changed or time > last.time + wait

    def _heating_now(self) -> Floats:
        whole = self.position.whole
        return self._heating.power(whole, whole.time)[0]

    def _add(self, frame: Frame, detail: str) -> None:
        log = self.log
        if log.nearly_free is None and coasting.departure(self.position.whole) < _NEARLY_FREE:
            log.nearly_free = len(log.frames)
        log.frames.append(frame)
        done = min(math.sqrt(frame.time / self._end), 1.0)
        zones = self._envelope.size
        self._progress(Progress("flow", done, f"{frame.time / DAY:.3g} d, {zones} zones, {detail}"))

    def _keep(self) -> None:
        rows: Any = np.array(self.log.rows)  # one file, not thousands
        log = replace(self.log, rows=rows)
        keep("flow", (self.position, log, self._heating.renewed_at))

    def _ejecta(self, frame: Frame | None = None) -> Ejecta:
        """Now, or with today's velocities at the time of an earlier `frame`."""
        whole = self.position.whole
        time, light = whole.time, whole.light.sum(axis=0)
        if frame is not None:
            then, time = frame.profiles, frame.time
            light = A_RADIATION * then.radiation_temperature**4 / then.density
            light = coasting.resampled(light, then.mass, whole.mass)
        composition = self._heating.composition(whole, time)
        return coasting.coasting_ejecta(whole, time, light, composition, self._start.name)

    def evolution(self, later: History | None) -> Evolution:
        log, whole = self.log, self.position.whole
        self._progress(Progress("flow", 1.0))
        is_nickel = [each == Species(28, 56) for each in self._start.species]
        reached = whole.time - whole.radius[-1] / C_LIGHT
        return Evolution(
            Series.of(log.rows),
            log.frames,
            self.position.ledger,
            self._grid,
            min(self._end, reached),
            self._ejecta(log.frames[-1 if log.nearly_free is None else log.nearly_free]),
            coasting.departure(whole),
            whole.remnant,
            float(np.sum(whole.fractions[is_nickel] @ whole.mass)),
            log.spectral,
            later,
        )
