"""One epoch in three dimensions: its cells, its first guess from the sphere, and its torch."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alphard.atoms.data import AtomicData
from alphard.base.arrays import Bools, Floats
from alphard.base.constants import C_LIGHT
from alphard.base.progress import Listener, ignore
from alphard.base.radiation import FrequencyGrid, Opacity
from alphard.coupling.batches import BatchedPlasma
from alphard.coupling.body import Body, FromSphere
from alphard.coupling.footprint import Size, check_memory
from alphard.coupling.iteration import Epoch, Solution, converge
from alphard.coupling.matter import gamma_rays, plasma_of
from alphard.coupling.settings import Settings, Sight
from alphard.coupling.snapshot import Iterate, Lamp, Scene, Stage
from alphard.coupling.spectrum import OPENING, settle
from alphard.coupling.time_terms import Course
from alphard.model.mapping import shell_means
from alphard.montecarlo.atmosphere import Atmosphere
from alphard.montecarlo.deposition import Deposition
from alphard.montecarlo.stokes import table_bytes
from alphard.montecarlo.torch_mesh import cells_to_halve
from alphard.plasma.state import Cells, PlasmaState
from alphard.plasma.tables import build_tables
from alphard.transport.cartesian.cube import Cube
from alphard.transport.cartesian.tensor import bins_per_band

_PACKETS_PER_COLUMN = 30  # of gamma rays, at least
_SPHERE_ITERATIONS = 150
_SETTLED = 0.04  # in ln T, as a root mean square
_FIRST_ROUND = 3  # iterations
_DECAYS_REFINED = 0.9
_TORCH_FREQUENCIES = 10  # as in the paper


class Guide(NamedTuple):
    """The solution of a body's sphere."""

    stage: Stage
    solved: Iterate

    @classmethod
    def of(
        cls, body: Body, atoms: AtomicData, time: float, source: Course | Lamp, settings: Settings
    ) -> "Guide":
        scene = Scene.of(body.sphere, time, source, settings.zones, gamma_rays(settings, ignore))
        plasma = plasma_of(scene.ejecta, atoms, settings)(frequencies(settings))
        stage = Stage(scene, plasma, settings)
        solved, _ = settle(stage, stage.cold_start(), OPENING, _SPHERE_ITERATIONS, lambda _: None)
        return cls(stage, solved)

    def cells(self, body: Body, power: Floats | None = None) -> Cells:
        """The body's columns, heated by the decays' `power` [cell], or else as the sphere is."""
        scene, time = self.stage.scene, self.stage.time
        means = shell_means(body.mesh, scene.ejecta.velocity_edges, body.shape.axis_ratio)
        if power is None:
            power = means @ scene.cells.heating * body.mesh.volume * time**3
        if isinstance(scene.source, Lamp):
            power = power * (self.solved.boost * scene.source.luminosity / power.sum())
        grey = None if scene.cells.grey is None else (means @ scene.cells.grey)[body.lattice.cell]
        return body.cells(time, power)._replace(grey=grey)

    def state(self, body: Body) -> PlasmaState:
        return FromSphere(body, self.stage.scene.ejecta).state(self.stage.plasma, self.solved.state)

    def extinction(self, body: Body) -> Floats:
        """Of the body's cells in the sphere's state, at frequencies that carry equal light."""
        stage, plasma = self.stage, BatchedPlasma(self.stage.plasma)
        cells, state = self.cells(body), self.state(body)
        plasma.focus(cells, state)
        light = np.cumsum(np.abs(stage.sphere.luminosity(self.solved.moments)))
        shares = (np.arange(_TORCH_FREQUENCIES) + 0.5) / _TORCH_FREQUENCIES
        bins = np.searchsorted(light, shares * light[-1])
        seen = Opacity._make(each[bins].astype(float) for each in plasma.opacity(cells, state))
        lines = seen.line_count / (C_LIGHT * stage.time * stage.grid.step)
        extinction: Floats = (body.lattice.spread @ (seen.absorption + seen.scattering + lines).T).T
        return extinction


def frequencies(settings: Settings) -> FrequencyGrid:
    return FrequencyGrid.spanning(
        settings.shortest_wavelength, settings.longest_wavelength, settings.bin_width
    )


def size_of(
    body: Body,
    atoms: AtomicData | None,
    settings: Settings,
    evolves: bool = False,
    sight: Sight | None = None,
) -> Size:
    """Without `atoms`, for gamma rays alone."""
    size = Size(body.mesh.cells, body.lattice.size)
    if atoms is None:
        return size
    grid, elements = frequencies(settings), body.sphere.at(2 * body.sphere.time).mass_fractions()
    known = [element for element in elements if element in atoms.ions.element]
    levels = build_tables(atoms, known, grid).superlevel_ion.size if known else 0
    stokes = 0.0
    if sight and sight.precision:
        stokes = table_bytes(body.lattice.spread.nnz, body.reach, settings.bin_width)
    return Size(*size[:2], grid.size, grid.size // bins_per_band(grid), levels + 1, evolves, stokes)


def check_size(
    body: Body,
    atoms: AtomicData | None,
    settings: Settings,
    evolves: bool = False,
    sight: Sight | None = None,
) -> None:
    check_memory(Size(body.mesh.cells, 0), body.shape.memory)  # before its lattice is built
    check_memory(size_of(body, atoms, settings, evolves, sight), body.shape.memory)


def torch_lit(body: Body, guides: Sequence[Guide], check: Callable[[Body], None]) -> Body:
    """Refined wherever the torch finds a photosphere at any of the guides' epochs.

    So are the sources of the decays' power: coarse cells would mix them outwards, where their
    gamma rays escape too soon.
    """
    for rezoning in range(1, body.shape.torch + 1):
        chosen = [
            cells_to_halve(body.mesh, guide.extinction(body), guide.stage.time, rezoning=rezoning)
            for guide in guides
        ]
        check(body := body.refined(np.any([*chosen, _radioactive(body)], axis=0)))
    return body


def _radioactive(body: Body) -> Bools:
    """The cells with the most decays per volume, that together have most of them."""
    power = body.ejecta.decay_power() * body.shape.hides_detail(body.model)
    density = power / body.mesh.volume
    order = np.argsort(-density)
    last = order[np.searchsorted(np.cumsum(power[order]), _DECAYS_REFINED * power.sum())]
    is_source: Bools = (density >= density[last]) & (power > 0)
    return is_source


def deposit(body: Body, times: Floats, settings: Settings, progress: Listener) -> Deposition:
    packets = max(settings.gamma_packets, _PACKETS_PER_COLUMN * body.lattice.size)
    return gamma_rays(replace(settings, gamma_packets=packets), progress)(body.ejecta, times)


class CubeStage:
    """The time terms are the sphere's, at the velocity that each cell has there."""

    def __init__(self, body: Body, guide: Guide, power: Floats | None, settings: Settings) -> None:
        sphere, self._settings = guide.stage, settings
        self.plasma = BatchedPlasma(sphere.plasma)
        self.cube = Cube(body.lattice, sphere.grid, settings.seed)
        cells, self.state = guide.cells(body, power), guide.state(body)
        if isinstance(course := sphere.scene.source, Course):
            self.plasma.divide(cells, self.state.temperature)
            velocity = body.velocity
            cells = self.plasma.recall(
                cells, lambda own, part: course.gas_before(sphere.plasma, part, velocity[own])
            )
        carry = FromSphere(body, sphere.scene.ejecta)
        self._intensity = carry.intensity(guide.solved.moments.mean_intensity)
        memory = carry.memory(sphere.epoch(guide.solved).memory)
        crowd = body.crowd(len(self.state.population))
        self.epoch = Epoch(sphere.time, self.cube, self.plasma, cells, memory, crowd)
        self._rounds, self._chosen_for = 0, self.state.temperature
        self._body, self._growth, source = body, sphere.scene.brightness[1], sphere.scene.source
        self.lamp = source.luminosity if isinstance(source, Lamp) else None
        self.boost = 1.0  # of the heating, so that a lamp's luminosity emerges

    def atmosphere(self, solution: Solution) -> Atmosphere:
        body, radiation = self._body, solution.radiation
        light = self.cube.grid, radiation.opacity, radiation.field.mean_intensity
        return Atmosphere(body.mesh, self.epoch.time, *light, self._growth, body.lattice.spread)

    def is_current(self, state: PlasmaState) -> bool:
        """Whether ions, lines and tensor were chosen for much the same temperatures."""
        if self._rounds < 2:  # the sphere's light is no basis for the final tensor
            return False
        assert self.epoch.crowd is not None
        square = self.epoch.crowd.share @ np.log(state.temperature / self._chosen_for) ** 2
        return bool(square <= _SETTLED**2)

    def advance(self, iterations: int, report: Callable[[Solution], None]) -> Solution:
        """Choose them anew, and iterate until converged or until they are no longer current."""
        self.plasma.focus(self.epoch.cells, self.state)
        self.cube.reopen()
        self._rounds, self._chosen_for = self._rounds + 1, self.state.temperature
        # Longer rounds let the acceleration work where the temperatures have far to go.
        shortest = _FIRST_ROUND * min(self._rounds, 4)
        cells = self.epoch.cells._replace(heating=self.boost * self.epoch.cells.heating)
        solution = converge(
            replace(self.epoch, cells=cells),
            self.state,
            self._intensity,
            replace(self._settings, max_iterations=iterations),
            report,
            lambda latest: latest.iterations >= shortest and not self.is_current(latest.state),
        )
        self.state = solution.state
        return solution
