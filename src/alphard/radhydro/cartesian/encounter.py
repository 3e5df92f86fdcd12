"""Ejecta and their light meet a cloud or a companion star.

The supernova is at the origin, and the cloud on the z axis. The grid is a quarter of the half
space that faces the cloud, between mirrors at x = 0, y = 0 and z = 0.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.checkpoints import restore
from alphard.base.constants import DAY
from alphard.base.domains import Domain
from alphard.base.errors import AlphardError, InputError
from alphard.base.progress import Listener, Progress, ignore
from alphard.hydro.cartesian.fluid import Fluid, IdealGas
from alphard.hydro.cartesian.saving import Schedule, keep_fields, restore_fields
from alphard.hydro.cartesian.sweep import GHOSTS
from alphard.model.ejecta import Ejecta
from alphard.radhydro.cartesian.flow import STEPS_PER_CLOSURE, RadiatingFluid
from alphard.radhydro.cartesian.grey import BRIGHTNESS, GAMMA, GreyMatter
from alphard.radhydro.cartesian.hydrogen import IONIZED, METALS, NEUTRAL, Hydrogen

Radiation = Literal["hydrogen", "grey"]

_IMAGES = 4  # of the grid, in the half space
_OUTRUNNERS = 1e-3  # of the ejecta's mass; they are left out
_MARGIN = 2.5  # radii of the cloud from its centre to the grid's open sides
_SAMPLES = 3  # per cell and axis
_SLICES = 4


@dataclass(frozen=True)
class Encounter:
    """In CGS."""

    radiation: Radiation
    distance: float  # between the centres
    radius: float
    mass: float
    ambient_density: float
    temperature: float  # of all matter at the start
    luminosity: float  # emitted by the ejecta, in proportion to their mass
    colour_temperature: float
    scattering: float  # cm²/g of grey matter
    absorption: float
    cells: int  # along x and y
    until: float


class Moment(NamedTuple):
    """Of the half space."""

    time: float
    luminosity: float  # that leaves the grid
    cloud_mass: float  # on the grid
    cloud_velocity: float  # along z
    ionized_mass: float  # of the cloud; NaN if grey
    radiation: float  # erg on the grid
    emitted: float  # this and the rest are those of `Budget`
    absorbed: float
    work: float
    escaped: float
    carried_off: float


class Outcome(NamedTuple):
    moments: list[Moment]
    slice_times: list[float]
    slices: list[Floats]  # [quantity, x, z]: density, temperature, J, and the ionized share
    width: float  # of a cell
    iterations: int
    unconverged_steps: int


def meet(ejecta: Ejecta, encounter: Encounter, progress: Listener = ignore) -> Outcome:
    """From when the ejecta are halfway to the cloud."""
    flow, matter = _set_up(ejecta, encounter)
    fluid, start = flow.fluid, flow.fluid.time
    stops = np.linspace(start, encounter.until, _SLICES + 1)[1:].tolist()
    moments, slices = [_moment(flow)], list[Floats]()
    if kept := restore("encounter"):
        moments, slices = _resume(flow, kept)
    schedule = Schedule()
    while len(slices) < _SLICES:
        try:
            flow.advance(stops[len(slices)])
        except AlphardError as error:
            raise AlphardError(f"at {fluid.time / DAY:.4g} d, {error}") from None
        moments.append(_moment(flow))
        if fluid.time == stops[len(slices)]:
            slices.append(_slice(flow, matter))
        if fluid.steps % STEPS_PER_CLOSURE == 0:  # the next step needs no earlier tensor
            schedule.keep_if_due(partial(_keep, flow, moments, slices))
        done = (fluid.time - start) / (encounter.until - start)
        progress(Progress("encounter", done, f"{fluid.time / DAY:.3g} d"))
    return Outcome(moments, stops, slices, fluid.width, flow.iterations, flow.unconverged_steps)


def _set_up(ejecta: Ejecta, encounter: Encounter) -> tuple[RadiatingFluid, Hydrogen | GreyMatter]:
    gap = encounter.distance - encounter.radius
    enclosed = np.append(0, ejecta.mass.cumsum())
    fastest = float(np.interp((1 - _OUTRUNNERS) * enclosed[-1], enclosed, ejecta.velocity_edges))
    start = gap / (2 * fastest)
    if not start < encounter.until:
        raise InputError(
            f"encounter.until must lie after {start / DAY:.3g} d, when the ejecta are halfway to "
            "the cloud and the run begins"
        )
    width = max(_MARGIN * encounter.radius, gap) / encounter.cells
    length = math.ceil((encounter.distance + _MARGIN * encounter.radius) / width)
    domain = Domain((encounter.cells, encounter.cells, length), GHOSTS, (("wall", "open"),) * 3)
    fluid = Fluid(domain, width, IdealGas(GAMMA), scalars=2, species=3)
    fluid.time, origin = start, [-count * width / 2 for count in domain.cells]

    shells = np.concatenate([[0], ejecta.density * (ejecta.time / start) ** 3, [0]])
    metals, cloud, ambient = np.zeros((3, *domain.shape))
    inside = encounter.mass / (4 / 3 * math.pi * encounter.radius**3)
    for sample in np.ndindex((_SAMPLES,) * 3):
        shift = (np.add(sample, 0.5) / _SAMPLES - 0.5) * width - origin
        x, y, z = place = np.broadcast_arrays(*map(np.add, fluid.centres(), shift))
        speed = np.linalg.norm(place, axis=0) / start
        in_cloud = x**2 + y**2 + (z - encounter.distance) ** 2 < encounter.radius**2
        thrown = shells[np.searchsorted(ejecta.velocity_edges, speed)] * (speed < fastest)
        metals, cloud = metals + thrown, cloud + inside * in_cloud
        ambient += encounter.ambient_density * ((thrown == 0) & ~in_cloud)
        fluid.velocity += thrown * np.array(place) / start
    total = metals + cloud + ambient
    fluid.density[:], fluid.scalars[1] = total / _SAMPLES**3, cloud / total
    fluid.species[METALS], fluid.species[NEUTRAL] = metals / total, 1 - metals / total
    fluid.velocity /= total

    matter: Hydrogen | GreyMatter = GreyMatter(encounter.absorption, encounter.scattering)
    if encounter.radiation == "hydrogen":
        matter = Hydrogen(encounter.colour_temperature, origin)
    fluid.energy[:] = 1.0
    fluid.energy[:] = encounter.temperature / matter.temperature(fluid)
    fluid.settle()
    per_gram = encounter.luminosity / (2 * _IMAGES * fluid.integral(fluid.species[METALS]))
    flow = RadiatingFluid(
        fluid, matter, lambda now: per_gram * now.density * now.species[METALS].clip(min=0)
    )
    if encounter.radiation == "grey":
        flow.fields[0].mean_intensity[:] = BRIGHTNESS * encounter.temperature**4
    return flow, matter


def _moment(flow: RadiatingFluid) -> Moment:
    fluid, cloud = flow.fluid, flow.fluid.scalars[1]
    per_gram = cloud, cloud * fluid.velocity[2], cloud * fluid.species[IONIZED]
    mass, momentum, ionized = (_IMAGES * fluid.integral(np.array(per_gram))).tolist()
    ionized = ionized if isinstance(flow.matter, Hydrogen) else math.nan
    energies = (_IMAGES * energy for energy in (flow.energy(), *flow.budget))
    return Moment(fluid.time, _IMAGES * flow.luminosity, mass, momentum / mass, ionized, *energies)


def _slice(flow: RadiatingFluid, matter: Hydrogen | GreyMatter) -> Floats:
    fluid, intensity = flow.fluid, sum(field.mean_intensity for field in flow.fields)
    fields = fluid.density, matter.temperature(fluid), intensity, fluid.species[IONIZED]
    return fluid.domain.plane(np.array(fields), 0)


def _arrays(flow: RadiatingFluid) -> Iterator[Floats]:
    yield from flow.fluid.fields
    for field in flow.fields:
        yield from (field.mean_intensity, *field.outflow)


def _keep(flow: RadiatingFluid, moments: list[Moment], slices: list[Floats]) -> None:
    state = {
        "fluid": (flow.fluid.time, flow.fluid.steps),
        "flow": (flow.budget, flow.longest, flow.iterations, flow.unconverged_steps),
        "moments": np.array(moments),
        "slices": slices,
    }
    keep_fields("encounter", state, flow.fluid.domain, _arrays(flow))


def _resume(flow: RadiatingFluid, state: dict[str, Any]) -> tuple[list[Moment], list[Floats]]:
    flow.fluid.time, flow.fluid.steps = state["fluid"]
    flow.budget, flow.longest, flow.iterations, flow.unconverged_steps = state["flow"]
    restore_fields(state, flow.fluid.domain, _arrays(flow))
    return [Moment(*row) for row in state["moments"].tolist()], state["slices"]
