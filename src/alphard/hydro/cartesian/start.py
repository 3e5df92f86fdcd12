"""From a stage of a spherical explosion to the grid."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from alphard.base.arrays import Floats
from alphard.base.domains import Domain
from alphard.base.errors import AlphardError, InputError
from alphard.base.progress import Listener, Progress
from alphard.hydro.cartesian.expansion import FILLED, OUTSIDE, VACUUM
from alphard.hydro.cartesian.fluid import Fluid
from alphard.hydro.cartesian.fronts import SCALARS, Fronts
from alphard.hydro.cartesian.stellar import StellarGas
from alphard.hydro.explosion import COLLAPSE_DENSITY, Record, collapsing, record_of, still_bound
from alphard.hydro.flow import NO_FRONT
from alphard.hydro.ignition import Front, Phase, ReactiveFlow
from alphard.hydro.star import WhiteDwarf, build_star
from alphard.hydro.zones import Zones
from alphard.nuclear.network import Network

_STEPS_PER_RECORD = 64
_SAMPLES = 256  # points across the grid at which the zones are looked up, if cells are fewer
_VACUUM_ENERGY = 1e14  # erg/g


class Stage(NamedTuple):
    """A spherical explosion at the time of its last record."""

    zones: Zones
    temperature: Floats  # [zone]
    species: Floats  # [zone, species] mass fractions of the fuel and of the ash's isotopes
    records: list[Record]
    transition: tuple[float, float] | None


def spherical_stage(
    star: WhiteDwarf, front: Front, network: Network, zones: int, until: float, progress: Listener
) -> Stage:
    """At the time `until`. If that is infinite, when the flame is about to detonate."""
    reactive = ReactiveFlow(*build_star(star, network, zones), front)
    flow, matter = reactive.flow, reactive.matter
    fuel_energy = matter.rest_energy(flow.zones)
    records, fuel_from = [record_of(reactive, fuel_energy)], 0

    def has_arrived() -> bool:
        return flow.time >= until or (until == math.inf and reactive.transition is not None)

    if until > 0:
        reactive.ignite()
        while not has_arrived():
            for _ in range(_STEPS_PER_RECORD):
                if not has_arrived():
                    reactive.advance(until)
            records.append(last := record_of(reactive, fuel_energy))
            progress(
                Progress("spherical stage", min(last.time / min(until, 3), 1), f"{last.time:.3g} s")
            )
            if last.central_density > COLLAPSE_DENSITY:
                raise AlphardError(f"at {last.time:.4g} s, {collapsing(records)}")
            if reactive.is_quenched and last.total < 0:
                raise AlphardError(f"at {last.time:.4g} s, {still_bound(records)}")
        passed = flow.front == NO_FRONT or reactive.phase >= Phase.SHOCK
        fuel_from = zones if passed else flow.front
    is_fuel = (np.arange(zones) >= fuel_from)[:, np.newaxis]
    ash = matter.abundance * network.nuclides.nucleons
    species = np.hstack([is_fuel, ~is_fuel * ash / ash.sum(axis=1, keepdims=True)])
    return Stage(flow.zones, matter.temperature, species, records, reactive.transition)


def fluid_of(stage: Stage, domain: Domain, gas: StellarGas) -> Fluid:
    """Each cell gets the mass, momentum and thermal energy that lie within it."""
    zones, cells = stage.zones, domain.cells[0]
    enclosed = np.append(0, zones.mass.cumsum())
    half_width = np.interp((1 - OUTSIDE) * enclosed[-1], enclosed, zones.radius) / FILLED
    fluid = Fluid(domain, float(2 * half_width / cells), gas, scalars=SCALARS, species=gas.species)
    fluid.time = stage.records[-1].time

    centre = (zones.radius[1:] + zones.radius[:-1]) / 2
    per_gram = np.column_stack([zones.energy, stage.temperature, stage.species])
    vacuum = VACUUM * enclosed[-1] / (2 * half_width) ** 3
    density = np.append(zones.density, vacuum)
    per_gram = np.vstack([per_gram, [_VACUUM_ENERGY, 1e5, *stage.species[-1]]])

    samples = min(-(-_SAMPLES // cells), 6)
    offsets = ((np.arange(samples) + 0.5) / samples - 0.5) * fluid.width
    shifts = np.array(list(itertools.product(offsets, repeat=3))).T[:, np.newaxis]
    x, y, z = (axis.ravel() for axis in fluid.centres())
    for plane, height in enumerate(x):
        points = np.reshape(np.meshgrid([height], y, z, indexing="ij"), (3, -1, 1)) + shifts
        radius = np.linalg.norm(points, axis=0)  # [cell, sample]
        zone = np.searchsorted(zones.radius[1:], radius)
        mean = density[zone].mean(axis=1)
        share = density[zone] / (samples**3 * mean[:, np.newaxis])
        starts = np.arange(0, zone.size + 1, samples**3)
        mixing = sparse.csr_array((share.ravel(), zone.ravel(), starts), (len(zone), len(density)))
        means = (mixing @ per_gram).T.reshape(-1, y.size, z.size)
        rate = np.interp(radius, centre, zones.velocity / centre) * (zone < centre.size)
        fluid.density[plane] = mean.reshape(y.size, z.size)
        fluid.velocity[:, plane] = np.sum(share * rate * points, axis=2).reshape(3, y.size, z.size)
        fluid.energy[plane], fluid.temperature[plane] = means[:2]
        fluid.species[:, plane] = means[2:]
    fluid.settle()
    return fluid


def ignite(fronts: Fronts, stage: Stage, offset: float, at_transition: bool) -> None:
    """Take over the spherical front, or start one `offset` cm up in a star at rest."""
    last, centre, up = stage.records[-1], np.zeros(3), np.array([0.0, 0.0, 1.0])
    fronts.transition = stage.transition
    if last.time == 0:
        if offset >= (surface := stage.zones.radius[-1]):
            raise InputError(
                f"hydro3d.offset, {offset / 1e5:.4g} km, lies outside the star, whose radius is "
                f"{surface / 1e5:.4g} km"
            )
        (fronts.detonate if fronts.front.mode == "detonation" else fronts.light_flame)(offset * up)
    elif at_transition:
        fronts.light_flame(centre, last.front_radius)
        fronts.detonate(last.front_radius * up)
    elif last.phase == Phase.DEFLAGRATION:
        fronts.light_flame(centre, last.front_radius)
    elif last.phase == Phase.DETONATION:
        fronts.detonate(centre, last.front_radius)
