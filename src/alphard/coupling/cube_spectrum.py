"""One spectrum in three dimensions, for observers in any direction."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from alphard.atoms.data import AtomicData
from alphard.base.arrays import Floats
from alphard.base.checkpoints import keep, once, restore
from alphard.base.constants import C_LIGHT, DAY
from alphard.base.errors import AlphardError
from alphard.base.progress import Listener, Progress, ignore
from alphard.base.radiation import DARK
from alphard.base.threads import use_threads
from alphard.coupling.body import Body, Fields, ToSphere, mean_over_directions
from alphard.coupling.cube_stage import CubeStage, Guide, check_size, deposit, size_of, torch_lit
from alphard.coupling.diagnostics import diagnose
from alphard.coupling.iteration import Solution
from alphard.coupling.settings import Detail, Settings, Sight
from alphard.coupling.snapshot import Lamp, Stage
from alphard.coupling.spectrum import Spectrum, Trail, detailed_spectrum, problem_size
from alphard.coupling.spheroid import on_spheroid
from alphard.coupling.time_terms import Course
from alphard.montecarlo.atmosphere import Atmosphere
from alphard.montecarlo.sightlines import observed_spectra
from alphard.montecarlo.stokes import Polarization, polarization

_LAMP_TOLERANCE = 0.01  # of a given luminosity, in the mean over directions


class Seen(NamedTuple):
    wavelength: Floats  # [bin]
    luminosity: Floats  # [direction, bin] L_λ
    polarization: Polarization | None
    anisotropy: float  # the first observer's luminosity over the mean of all directions


class CubeSpectrum(NamedTuple):
    """In CGS."""

    # For the first observer. The profiles are averages, and the diagnostics the sphere's.
    spectrum: Spectrum
    seen: Seen
    fields: Fields | None


def cube_spectrum(
    body: Body,
    atoms: AtomicData,
    time: float,
    source: Course | Lamp,
    settings: Settings,
    sight: Sight,
    progress: Listener = ignore,
) -> CubeSpectrum:
    """What observers see at `time`. `settings.max_iterations` limits all rounds together."""

    def tell(done: float, detail: str) -> None:
        progress(Progress("spectrum", done, f"{time / DAY:.3g} d, {detail}"))

    check = partial(check_size, atoms=atoms, settings=settings, sight=sight)
    check(body)
    with use_threads(None):
        tell(0.0, "the sphere")
        guide = Guide.of(body, atoms, time, source, settings)
        body, power = torch_lit(body, [guide], check), None
        if not (isinstance(source, Lamp) and source.inner_velocity is not None):
            rays = once(
                f"heating-{time:.17g}", lambda: deposit(body, np.array([time]), settings, progress)
            )
            power = rays.power[0]
        stage = CubeStage(body, guide, power, settings)
        solution, converged, trail = _settle(stage, settings, tell)

        tell(0.85, "formal integral")
        atmosphere, (state, radiation, errors, _, epoch) = stage.atmosphere(solution), solution
        leaving = stage.cube.luminosity(radiation.moments).sum()
        del solution, radiation  # with Λ*, for which the observer's tables need the room
        seen = _observe(atmosphere, sight, settings.seed, progress)
        zoned, ions = guide.stage.scene.ejecta, stage.plasma.ionization(epoch.cells, state)
        averaging = ToSphere(body, zoned)
        foreseen = round(size_of(body, atoms, settings, sight=sight).bytes / 1e6)
        size = {"zones": body.lattice.spread.nnz, "columns": body.lattice.size}
        size["megabytes_foreseen"] = foreseen
        spectrum = Spectrum(
            zoned,
            seen.wavelength,
            seen.luminosity[0],
            guide.stage.scene.brightness[0] * seen.anisotropy,
            converged,
            errors,
            -np.cumsum(averaging.total(stage.cube.imbalance)) / leaving,
            trail,
            averaging.mean(state.temperature),
            averaging.ionization(epoch.cells, ions),
            diagnose(*guide),
            problem_size(guide.stage) | size,
        )
    progress(Progress("spectrum", 1.0))
    return CubeSpectrum(spectrum, seen, body.fields(epoch.cells, state, ions))


def stretched_spectrum(
    body: Body,
    atoms: AtomicData,
    time: float,
    source: Course | Lamp,
    methods: tuple[Settings, Detail],
    sight: Sight,
    progress: Listener = ignore,
) -> CubeSpectrum:
    """The sphere is solved, and only looked at as a spheroid: see `coupling.spheroid`."""
    shape, seen = body.shape, []
    halvings = max(shape.halvings, shape.torch)

    def look(stage: Stage, solution: Solution) -> None:
        atmosphere = on_spheroid(stage, solution, body.mesh.roots, shape.axis_ratio, halvings)
        seen.append(_observe(atmosphere, sight, methods[0].seed, progress))

    sphere = detailed_spectrum(body.sphere, atoms, time, source, *methods, progress, look)
    wavelength, luminosity, _, anisotropy = seen[0]
    expected = sphere.expected * anisotropy
    first = replace(sphere, wavelength=wavelength, luminosity=luminosity[0], expected=expected)
    return CubeSpectrum(first, seen[0], None)


def _observe(atmosphere: Atmosphere, sight: Sight, seed: int, progress: Listener) -> Seen:
    grid, per_frequency = atmosphere.grid, observed_spectra(atmosphere, sight.directions)
    mean = mean_over_directions(partial(observed_spectra, atmosphere))
    stokes = None
    if sight.precision is not None:
        stokes = polarization(
            atmosphere, sight.directions, precision=sight.precision, seed=seed, progress=progress
        )
    return Seen(
        C_LIGHT / grid.frequency,
        per_frequency * grid.frequency**2 / C_LIGHT,
        stokes,
        float(per_frequency[0] @ grid.width / (mean @ grid.width)),
    )


def _settle(
    stage: CubeStage, settings: Settings, tell: Callable[[float, str], None]
) -> tuple[Solution, bool, Trail]:
    """Iterate until converged, with ions, lines and a tensor that suit the solution."""
    epoch = stage.epoch
    name = f"cube-{epoch.time:.17g}"
    trail: list[tuple[float, float, float]] = []
    stage.state, stage.boost, trail[:] = restore(name) or (stage.state, stage.boost, trail)

    def report(solution: Solution) -> None:
        errors = solution.errors
        if not math.isfinite(errors.estimate):
            raise AlphardError(f"the spectrum at {epoch.time / DAY:.3g} d broke down")
        trail.append((stage.cube.grid.size, errors.estimate, errors.energy))
        keep(name, (solution.state, stage.boost, trail))
        near = np.clip(math.log(errors.estimate + DARK) / math.log(settings.tolerance), 0, 1)
        tell(
            0.1 + 0.75 * near,
            f"{solution.state.temperature.size:,} cells, error {errors.estimate:.2g}",
        )

    while True:
        solution = stage.advance(max(settings.max_iterations - len(trail), 1), report)
        converged = solution.errors.within(settings) and stage.is_current(solution.state)
        if converged and stage.lamp:
            seen = mean_over_directions(partial(observed_spectra, stage.atmosphere(solution)))
            excess = float(np.clip(seen @ stage.cube.grid.width / stage.lamp, 0.1, 10))
            converged, stage.boost = abs(excess - 1) <= _LAMP_TOLERANCE, stage.boost / excess
        if converged or len(trail) >= settings.max_iterations:
            return solution, converged, Trail(*np.array(trail).T)
        del solution
