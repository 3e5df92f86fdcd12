"""From a white dwarf at rest to ejecta in free expansion."""

import math
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.checkpoints import keep, once, restore
from alphard.base.constants import M_SUN
from alphard.base.errors import AlphardError
from alphard.base.progress import Listener, Progress, ignore
from alphard.base.threads import shared_map
from alphard.hydro.flow import NO_FRONT
from alphard.hydro.homology import coasting_ejecta
from alphard.hydro.ignition import Front, ReactiveFlow
from alphard.hydro.star import WhiteDwarf, build_star
from alphard.hydro.zones import GRAVITATION, Zones, energies
from alphard.model.ejecta import Ejecta
from alphard.nuclear.histories import History, follow
from alphard.nuclear.network import Network, build_network

_STEPS_PER_RECORD = 16
_MOST_STEPS_PER_ZONE = 5000  # an explosion takes about 40
_CHECKPOINT_INTERVAL = 1.0  # s of the clock; a step takes a millisecond
_HISTORY_ERROR = 2e-3  # in ln T
LARGEST_REMNANT = 0.01  # of the mass
COLLAPSE_DENSITY = 5e10  # g/cm³, where the table of electron captures ends


@dataclass(frozen=True)
class Resolution:
    zones: int = 456
    network: str = "medium"  # for the yields
    hydro_network: str = "small"  # for the energy
    until: float = 100.0  # s


class Record(NamedTuple):
    """The explosion at one time. Energies are in erg, and the front is NaN once it has left."""

    time: float
    phase: int
    front_radius: float
    front_mass: float
    fuel_density: float
    surface_radius: float
    central_density: float
    kinetic: float
    internal: float
    gravitational: float
    nuclear: float  # released so far
    neutrinos: float  # lost so far

    @property
    def total(self) -> float:
        return self.kinetic + self.internal + self.gravitational


class Snapshot(NamedTuple):
    zones: Zones
    temperature: Floats  # [zone]
    nuclides: list[str]
    mass_fractions: Floats  # [zone, nuclide]
    records: list[Record]  # from the star at rest up to now


class Explosion(NamedTuple):
    ejecta: Ejecta
    final: Snapshot  # with the yields for its composition
    peak_temperature: Floats  # [zone] behind the front; zero if it never came
    peak_density: Floats  # [zone] at that temperature
    transition: tuple[float, float] | None  # to detonation: the time, and the mass burnt by then
    yields_energy: float  # erg: the nuclear energy that the yields imply
    homology_error: float  # the root mean square of v - r/t, relative to that of v


class ExplosionError(AlphardError):
    """The explosion failed. `state` is the last one that is known to be sound."""

    def __init__(self, cause: str, state: Snapshot) -> None:
        super().__init__(cause)
        self.state = state


def explode(
    star: WhiteDwarf, front: Front, resolution: Resolution, progress: Listener = ignore
) -> Explosion:
    network = build_network(resolution.network)
    hydro_network = build_network(resolution.hydro_network)
    progress(Progress("star", 0.0))
    reactive = ReactiveFlow(*build_star(star, hydro_network, resolution.zones), front)
    final = _expand(reactive, resolution.until, progress)
    histories = reactive.burner.histories()

    fuel = network.abundances(star.composition())
    # Even if the networks are the same: the front's shortcut to magnesium spoils the abundances.
    try:
        fractions = _yields(network, fuel, histories, progress) * network.nuclides.nucleons
    except AlphardError as error:
        raise ExplosionError(str(error), final) from None
    final = final._replace(nuclides=network.names, mass_fractions=fractions)
    burnt = fuel - fractions / network.nuclides.nucleons
    ejecta, homology_error = coasting_ejecta(
        final.zones, final.temperature, network.isotopes, fractions, name=front.mode
    )
    peaks = np.array([_hottest(history) for history in histories])
    yields_energy = float(final.zones.mass @ burnt @ network.nuclides.rest_energy)
    return Explosion(
        ejecta, final, peaks[:, 0], peaks[:, 1], reactive.transition, yields_energy, homology_error
    )


def _expand(reactive: ReactiveFlow, until: float, progress: Listener) -> Snapshot:
    """Ignite the star and follow it to `until`."""
    flow, matter = reactive.flow, reactive.matter
    fuel_energy = matter.rest_energy(flow.zones)
    records: list[Record] = []

    def snapshot() -> Snapshot:
        records.append(record_of(reactive, fuel_energy))
        zones = Zones(*(values.copy() for values in flow.zones))
        fractions = matter.abundance * matter.network.nuclides.nucleons
        return Snapshot(zones, matter.temperature.copy(), matter.network.names, fractions, records)

    state = snapshot()
    try:
        reactive.ignite()
        if kept := restore("explosion"):
            reactive.resume(kept[0])
            records[:] = [
                Record(time, int(phase), *rest) for time, phase, *rest in kept[1].tolist()
            ]
        kept_at = -math.inf
        for _ in range(_MOST_STEPS_PER_ZONE * flow.zones.mass.size // _STEPS_PER_RECORD):
            if monotonic() > kept_at + _CHECKPOINT_INTERVAL:
                keep("explosion", (reactive.state(), np.array(records)))
                kept_at = monotonic()
            for _ in range(_STEPS_PER_RECORD):
                if flow.time < until:
                    reactive.advance(until)
            state = snapshot()
            if reactive.is_quenched and records[-1].total < 0:
                raise AlphardError(still_bound(records))
            if records[-1].central_density > COLLAPSE_DENSITY:
                raise AlphardError(collapsing(records))
            fraction = flow.time / (flow.time + 0.5) * (until + 0.5) / until
            progress(
                Progress("explosion", fraction, f"{flow.time:.3g} s, {reactive.phase.name.lower()}")
            )
            if flow.time >= until:
                if not reactive.is_quenched:
                    raise AlphardError("the star is still burning. Raise explosion.until")
                _check_unbound(flow.zones)
                return state
        raise AlphardError("the steps have become too short for the explosion ever to end")
    except AlphardError as error:
        raise ExplosionError(f"at {flow.time:.4g} s, {error}", state) from None


def record_of(reactive: ReactiveFlow, fuel_energy: float) -> Record:
    flow, zones = reactive.flow, reactive.flow.zones
    front = (math.nan,) * 3
    if flow.front != NO_FRONT:
        front = zones.radius[flow.front], zones.mass[: flow.front].sum(), reactive.fuel_density
    return Record(
        flow.time,
        int(reactive.phase),
        *front,
        zones.radius[-1],
        zones.density[0],
        *energies(flow.space, zones),
        fuel_energy - reactive.matter.rest_energy(zones),
        reactive.burner.neutrino_energy,
    )


def still_bound(records: list[Record]) -> str:
    return (
        f"the burning has died without unbinding the star: it released {records[-1].nuclear:.3g} "
        f"erg and lost {records[-1].neutrinos:.2g} erg as neutrinos, against a binding energy of "
        f"{-records[0].total:.3g} erg. A faster flame, a detonation in denser fuel or a heavier "
        "star burns more"
    )


def collapsing(records: list[Record]) -> str:
    return (
        "the star collapses: electron captures have raised its central density from "
        f"{records[0].central_density:.3g} to {records[-1].central_density:.3g} g/cm³. A lower "
        "central density or a faster flame lets it explode"
    )


def _check_unbound(zones: Zones) -> None:
    potential = GRAVITATION * zones.mass.cumsum() / zones.radius[1:]
    bound = (zones.velocity < 0) | (zones.velocity**2 / 2 + zones.energy < potential)
    if (remnant := zones.mass[bound].sum()) > LARGEST_REMNANT * zones.mass.sum():
        raise AlphardError(
            f"{remnant / M_SUN:.3g} solar masses are still bound, so the burning has not unbound "
            "the whole star"
        )


def _yields(network: Network, fuel: Floats, histories: list[History], progress: Listener) -> Floats:
    def burn(history: History) -> Floats:
        return follow(network, fuel, history.thinned(_HISTORY_ERROR)) if history.time.size else fuel

    batch = max(64, len(histories) // 10)
    abundances: list[Floats] = []
    for first in range(0, len(histories), batch):
        progress(Progress("yields", first / len(histories), f"{len(network.isotopes)} isotopes"))
        work = partial(shared_map, burn, histories[first : first + batch])
        abundances += once(f"yields-{first}", work)
    progress(Progress("yields", 1.0))
    return np.array(abundances)


def _hottest(history: History) -> tuple[float, float]:
    if not history.time.size:
        return 0.0, 0.0
    peak = np.argmax(history.temperature)
    return history.temperature[peak], history.density[peak]
