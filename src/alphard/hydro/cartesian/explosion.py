"""A white dwarf's explosion in three dimensions, from a stage of a spherical one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.base.checkpoints import once, restore
from alphard.base.constants import M_SUN
from alphard.base.domains import Domain
from alphard.base.errors import AlphardError, InputError
from alphard.base.progress import Listener, Progress, ignore
from alphard.hydro.cartesian.burning import burn_ash
from alphard.hydro.cartesian.expansion import calm_vacuum, follow_ejecta
from alphard.hydro.cartesian.fluid import Fluid
from alphard.hydro.cartesian.fronts import Fronts
from alphard.hydro.cartesian.gravity import SelfGravity
from alphard.hydro.cartesian.homology import coasting_cube
from alphard.hydro.cartesian.saving import Schedule, keep_fields, restore_fields
from alphard.hydro.cartesian.start import Stage, fluid_of, ignite, spherical_stage
from alphard.hydro.cartesian.stellar import ASH, FUEL, StellarGas
from alphard.hydro.cartesian.sweep import GHOSTS
from alphard.hydro.explosion import (
    COLLAPSE_DENSITY,
    LARGEST_REMNANT,
    Record,
    Resolution,
    collapsing,
    still_bound,
)
from alphard.hydro.ignition import Front, Phase
from alphard.hydro.star import WhiteDwarf
from alphard.model.cube import Ejecta3D
from alphard.nuclear.network import build_network

_MOST_STEPS_PER_CELL = 1000  # of a side; an explosion takes about 15
_BURNT_BETWEEN_SLICES = 0.2  # of the mass


@dataclass(frozen=True)
class Cube:
    """The grid, and how the explosion comes onto it."""

    cells: int = 64  # along a side
    start: float | None = None  # s; by default at a delayed detonation's transition, or else at 0
    offset: float = 0.0  # cm along z, of the ignition in a star at rest
    multipoles: int = 8
    ejecta_cells: int = 64  # along a side, at the most


class Slice(NamedTuple):
    """The plane y = 0, as [x, z]."""

    time: float
    half_width: float
    density: Floats
    temperature: Floats
    fuel: Floats


class CubeExplosion(NamedTuple):
    ejecta: Ejecta3D
    records: list[Record]  # of the spherical stage, and then of each step
    slices: list[Slice]
    start: float  # s, when it came onto the grid
    transition: tuple[float, float] | None  # to detonation: the time, and the mass burnt by then
    yields: dict[str, float]  # g of each of the network's isotopes
    mass_change: float  # of the whole, by what has left the grid
    homology_error: float


def explode_cube(
    star: WhiteDwarf, front: Front, resolution: Resolution, cube: Cube, progress: Listener = ignore
) -> CubeExplosion:
    if cube.start and cube.offset:
        hint = "A spherical stage ignites at the centre. Leave out one of the two."
        raise InputError("hydro3d.offset needs a start at 0 s", hint=hint)
    if (cube.start or 0) >= resolution.until:
        raise InputError("hydro3d.start must come before explosion.until")
    network = build_network(resolution.hydro_network)
    domain = Domain((cube.cells,) * 3, GHOSTS)
    at_transition = front.mode == "delayed-detonation" and cube.start is None and not cube.offset
    start = math.inf if at_transition else cube.start or 0.0
    progress(Progress("star", 0.0))
    stage = once(
        "spherical-stage",
        partial(spherical_stage, star, front, network, resolution.zones, start, progress),
    )
    gas = StellarGas(network, network.abundances(star.composition()))
    blast = Blast(stage, fluid_of(stage, domain, gas), gas, front, cube.multipoles)
    if kept := restore("cube"):
        blast.resume(kept)
    else:
        ignite(blast.fronts, stage, cube.offset, at_transition)
        blast.react(0.0)
    try:
        _follow(blast, resolution.until, progress)
    except AlphardError as error:
        raise AlphardError(f"at {blast.fluid.time:.4g} s, {error}") from error.__context__

    fluid, cells = blast.fluid, min(cube.cells, cube.ejecta_cells)
    ejecta, homology_error = coasting_cube(fluid, gas, star.composition(), cells, front.mode)
    masses = np.array([fluid.integral(fraction) for fraction in fluid.species])
    yields = masses[ASH] + masses[FUEL] * gas.fuel * network.nuclides.nucleons
    return CubeExplosion(
        ejecta,
        blast.records,
        [*blast.slices, blast.slice()],
        stage.records[-1].time,
        blast.fronts.transition,
        dict(zip(network.names, yields.tolist(), strict=True)),
        float(masses.sum() / stage.zones.mass.sum() - 1),
        homology_error,
    )


class Blast:
    """The fluid with its gravity, fronts and network, and what is recorded of it."""

    def __init__(
        self, stage: Stage, fluid: Fluid, gas: StellarGas, front: Front, multipoles: int
    ) -> None:
        self.fluid, self.gas, self.fronts = fluid, gas, Fronts(fluid, gas, front)
        fluid.gravity = self.gravity = SelfGravity(multipoles)
        fluid.acceleration = self.gravity(fluid)
        self.records, self.slices = list(stage.records), list[Slice]()
        self._mass, self._next_slice = float(stage.zones.mass.sum()), 0.0

    def advance(self, until: float) -> None:
        self.react(self.fluid.advance(until, self.fronts.longest_step()))

    def react(self, step: float) -> None:
        """All that follows the hydrodynamics of a step."""
        fluid, last = self.fluid, self.records[-1]
        released, lost = burn_ash(fluid, self.gas, step) if step else (0.0, 0.0)
        released, lost = ranks.total([released + self.fronts.advance(step), lost]).tolist()
        calm_vacuum(fluid)
        fluid.settle()
        edge = follow_ejecta(fluid, step or fluid.stable_step())
        self.records.append(self._record(edge, last.nuclear + released, last.neutrinos + lost))
        if (burnt := self.records[-1].front_mass / self._mass) >= self._next_slice:
            self.slices.append(self.slice())
            self._next_slice = burnt + _BURNT_BETWEEN_SLICES

    def slice(self) -> Slice:
        fluid, count = self.fluid, self.fluid.domain.cells[0]
        fields = np.array([fluid.density, fluid.temperature, fluid.species[FUEL]])
        return Slice(fluid.time, count * fluid.width / 2, *fluid.domain.plane(fields, count // 2))

    def keep(self) -> None:
        fluid, fronts = self.fluid, self.fronts
        state = {
            "fluid": (fluid.time, fluid.steps, fluid.width, fluid.expansion, fluid.outside),
            "fronts": (fronts.burning, fronts.detonating, fronts.transition),
            "records": np.array(self.records),
            "slices": (self.slices, self._next_slice),
        }
        keep_fields("cube", state, fluid.domain, self._fields())

    def resume(self, state: dict[str, Any]) -> None:
        fluid, fronts = self.fluid, self.fronts
        fluid.time, fluid.steps, fluid.width, fluid.expansion, fluid.outside = state["fluid"]
        fronts.burning, fronts.detonating, fronts.transition = state["fronts"]
        self.records = [
            Record(t, int(phase), *rest) for t, phase, *rest in state["records"].tolist()
        ]
        self.slices, self._next_slice = state["slices"]
        restore_fields(state, fluid.domain, self._fields())

    def _fields(self) -> Iterator[Floats]:
        assert self.fluid.acceleration is not None
        yield from (*self.fluid.fields, *self.fluid.acceleration, self.gravity.potential)

    def _record(self, edge: float, nuclear: float, neutrinos: float) -> Record:
        fluid, fronts = self.fluid, self.fronts
        phase = Phase.DEFLAGRATION if fronts.burning else Phase.EXPANSION
        kinetic = np.sum(fluid.velocity**2, axis=0) / 2
        per_gram = 1 - fluid.species[FUEL], kinetic, fluid.energy, self.gravity.potential / 2
        burnt, kinetic, internal, gravitational = fluid.integral(np.array(per_gram)).tolist()
        return Record(
            time=fluid.time,
            phase=int(Phase.DETONATION if fronts.detonating else phase),
            front_radius=math.nan,
            front_mass=burnt,
            fuel_density=fronts.thinnest_fuel if fronts.burning else math.nan,
            surface_radius=edge,
            central_density=float(ranks.largest(fluid.density.max())),
            kinetic=kinetic,
            internal=internal,
            gravitational=gravitational,
            nuclear=nuclear,
            neutrinos=neutrinos,
        )


def _follow(blast: Blast, until: float, progress: Listener) -> None:
    fluid, schedule = blast.fluid, Schedule()
    while fluid.time < until:
        blast.advance(until)
        last = blast.records[-1]
        if last.phase == Phase.EXPANSION and last.total < 0:
            raise AlphardError(still_bound(blast.records))
        if last.central_density > COLLAPSE_DENSITY:
            raise AlphardError(collapsing(blast.records))
        if fluid.steps > _MOST_STEPS_PER_CELL * fluid.domain.cells[0]:
            raise AlphardError("the steps have become too short for the explosion ever to end")
        schedule.keep_if_due(blast.keep)
        fraction = fluid.time / (fluid.time + 2) * (until + 2) / until
        detail = f"{fluid.time:.3g} s, {Phase(last.phase).name.lower()}"
        progress(Progress("explosion in 3-D", fraction, detail))
    if blast.records[-1].phase != Phase.EXPANSION:
        raise AlphardError("the star is still burning. Raise explosion.until")
    _check_unbound(fluid)


def _check_unbound(fluid: Fluid) -> None:
    """Only the mass within binds, for what lies outside is faster still. Its potential is g·r."""
    assert fluid.acceleration is not None
    potential = sum(map(np.multiply, fluid.acceleration, fluid.centres()))
    energy = np.sum(fluid.velocity**2, axis=0) / 2 + fluid.energy + potential
    if (remnant := fluid.integral(energy < 0)) > LARGEST_REMNANT * fluid.integral():
        raise AlphardError(
            f"{remnant / M_SUN:.3g} solar masses are still bound, so the burning has not unbound "
            "the whole star"
        )
