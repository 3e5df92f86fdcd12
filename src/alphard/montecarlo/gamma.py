"""Gamma-ray transport through ejecta in one or three dimensions."""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from alphard.base.arrays import Floats
from alphard.base.checkpoints import once
from alphard.base.constants import C_LIGHT, DAY, KEV, MEV
from alphard.base.errors import InputError
from alphard.base.progress import Listener, Progress, ignore
from alphard.base.threads import shared_map
from alphard.model.cube import Ejecta3D
from alphard.model.ejecta import Ejecta
from alphard.model.mapping import to_sphere
from alphard.montecarlo import cube, opacity, sphere
from alphard.montecarlo.deposition import ByDirection, Deposition
from alphard.montecarlo.geodesics import light_tree
from alphard.montecarlo.importance import zone_importance
from alphard.montecarlo.positrons import positron_heating, positron_heating_in_cells
from alphard.montecarlo.sources import decay_lines, decay_sources
from alphard.nuclear import decay

__all__ = ["SOURCES", "Deposition", "transport_gamma_rays"]

SOURCES = (decay.SOURCE, opacity.SOURCE)

_BATCHES = 16  # independent samples, whose scatter is the noise
_ENERGY_EDGES = np.geomspace(10 * KEV, 10 * MEV, 601)  # 3,450 km/s wide


class _Batches(NamedTuple):
    """The estimates of each batch at one epoch."""

    heating: Floats  # [batch, zone] erg/s
    escaping: Floats  # [batch, bin] erg/s; in three dimensions [batch, cosine, azimuth, bin]
    events: int


class _Sampling(NamedTuple):
    """How packets are spent, each [zone]. This sets the noise, never the expected result."""

    importance: Floats
    depth: Floats  # optical, across the zone, for a typical line


def transport_gamma_rays(
    ejecta: Ejecta | Ejecta3D,
    times: ArrayLike,
    *,
    packets: int = 100_000,
    seed: int = 1,
    grey_opacity: float | None = None,
    positron_opacity: float | None = None,
    directions: tuple[int, int] = (10, 4),
    progress: Listener = ignore,
) -> Deposition:
    """Follow the gamma rays of the decays in `ejecta`, with `packets` packets at each of `times`.

    An epoch's result depends neither on the other epochs nor on the number of threads.
    `grey_opacity`, in cm²/g, replaces all interactions by pure absorption. With a
    `positron_opacity`, likewise in cm²/g, positrons travel and may escape. In three dimensions,
    what escapes is also counted in so many `directions`, in polar angle and in azimuth.
    """
    epochs = np.atleast_1d(np.array(times, dtype=np.float64))
    _check_request(epochs, packets, seed, grey_opacity, directions)
    released, power, zone_noise, total_noise, escaping, events = [], [], [], [], [], 0
    lost, escaping_noise = np.zeros_like(epochs), []
    for done, time in enumerate(epochs):
        progress(Progress("gamma rays", done / epochs.size, f"{time / DAY:.3g} d"))
        now = ejecta.at(time)
        solve = partial(_solve_epoch, now, int(packets), int(seed), grey_opacity, directions)
        batches = once(f"gamma-{now.density.size}-{time:.17g}", solve)
        heating = batches.heating[:, -now.density.size :]
        local = now.chains.local_power @ now.nuclei_per_gram * now.mass
        if positron_opacity is not None:
            made = now.chains.positron_power @ now.nuclei_per_gram * now.mass
            if isinstance(now, Ejecta):
                moved = positron_heating(now, made, positron_opacity) - made
            else:
                moved = positron_heating_in_cells(now, made, positron_opacity, seed) - made
            local, lost[done] = np.maximum(local + moved, 0.0), max(-moved.sum(), 0.0)

        released.append(now.decay_power().sum())
        power.append(local + heating.mean(axis=0))
        zone_noise.append(_standard_error(heating))
        total_noise.append(_standard_error(heating.sum(axis=1)))
        escaping.append(batches.escaping.mean(axis=0))
        escaping_noise.append(_standard_error(batches.escaping.sum(axis=-1)))
        events += batches.events
    progress(Progress("gamma rays", 1.0))
    in_bins, by_direction = np.array(escaping), None
    if isinstance(ejecta, Ejecta3D):
        by_direction = _by_direction(in_bins, np.array(escaping_noise))
        in_bins = in_bins.sum(axis=(1, 2))
    return Deposition(
        time=epochs,
        decay=np.array(released),
        power=np.array(power),
        escaping=in_bins.sum(axis=1),
        energy_edges=_ENERGY_EDGES.copy(),
        spectrum=in_bins / np.diff(_ENERGY_EDGES),
        power_noise=np.array(zone_noise),
        deposited_noise=np.array(total_noise),
        events=events,
        escaping_positrons=lost,
        directions=by_direction,
    )


def _solve_epoch(
    ejecta: Ejecta | Ejecta3D,
    packets: int,
    seed: int,
    grey_opacity: float | None,
    directions: tuple[int, int],
) -> _Batches:
    bins: tuple[int, ...] = (*directions, _ENERGY_EDGES.size - 1)
    if isinstance(ejecta, Ejecta):
        ejecta, bins = _from_centre(ejecta), bins[-1:]
    nuclei = ejecta.nuclei_per_gram * ejecta.mass
    emission = ejecta.chains.gamma_power @ nuclei
    if not emission.any():
        return _Batches(np.zeros((_BATCHES, emission.size)), np.zeros((_BATCHES, *bins)), 0)

    medium = _medium(ejecta, grey_opacity)
    if isinstance(ejecta, Ejecta):
        importance, depth = _sampling_of_shells(ejecta, medium)
    else:
        importance, depth = _sampling_of_cells(ejecta, grey_opacity)
    sources = decay_sources(ejecta.chains, nuclei, ejecta.time, importance)
    # Paths give a signal where few packets collide; collisions conserve energy where all do.
    zones = C_LIGHT * ejecta.time, emission @ importance / importance, 1 / (1 + depth)
    if isinstance(ejecta, Ejecta):
        shells = sphere.Sphere(ejecta.velocity_edges / C_LIGHT, *zones)
        follow = partial(sphere.follow_packets, shells, medium, sources)
    else:
        tree, radius = light_tree(ejecta.mesh, ejecta.density > 0)
        cells = cube.Cube(tree, radius, *zones)
        follow = partial(cube.follow_packets, cells, medium, sources)

    def run(limits: tuple[int, int]) -> tuple[Floats, Floats, int]:
        first, count = limits[0], limits[1] - limits[0]
        tallies = sphere.Tallies(np.zeros(emission.size), np.zeros(bins), _ENERGY_EDGES[1:])
        events = follow(tallies, seed, first, count)
        return tallies.heating / count, tallies.escaping / count, events

    limits = pairwise(packets * batch // _BATCHES for batch in range(_BATCHES + 1))
    heating, escaping, events = zip(*shared_map(run, list(limits)), strict=True)
    return _Batches(np.array(heating), np.array(escaping), sum(events))


def _medium(ejecta: Ejecta | Ejecta3D, grey_opacity: float | None) -> opacity.Medium:
    if grey_opacity is None:
        return opacity.physical_medium(ejecta.number_densities())
    return opacity.grey_medium(grey_opacity * ejecta.density)


def _sampling_of_shells(ejecta: Ejecta, medium: opacity.Medium) -> _Sampling:
    lines = decay_lines(ejecta.chains)
    emission = (ejecta.nuclei_per_gram * ejecta.mass)[lines.nuclide].T * lines.power  # [zone, line]
    width = np.diff(ejecta.velocity_edges)[:, np.newaxis] * ejecta.time
    depth = opacity.extinction_table(medium, lines.energy) * width
    typical = np.average(depth, axis=1, weights=emission.sum(axis=0))
    return _Sampling(zone_importance(emission, depth), typical)


def _sampling_of_cells(ejecta: Ejecta3D, grey_opacity: float | None) -> _Sampling:
    """From the average over directions."""
    mean = to_sphere(ejecta)
    importance, depth = _sampling_of_shells(mean, _medium(mean, grey_opacity))
    per_gram = depth.sum() / (mean.density @ np.diff(mean.velocity_edges))
    in_cells = np.exp(np.interp(ejecta.velocity, mean.velocity, np.log(importance)))
    return _Sampling(in_cells, per_gram * ejecta.density * ejecta.mesh.size)


def _by_direction(escaping: Floats, noise: Floats) -> ByDirection:
    """From the power [epoch, cosine, azimuth, bin] that leaves through each solid angle."""
    _, cosines, azimuths, _ = escaping.shape
    isotropic, total = cosines * azimuths, escaping.sum(axis=-1)
    return ByDirection(
        np.linspace(-1, 1, cosines + 1),
        np.linspace(0, 2 * math.pi, azimuths + 1),
        np.where(total > 0, isotropic * total, np.nan),
        np.where(total > 0, isotropic * noise, np.nan),
        np.where(escaping > 0, isotropic * escaping / np.diff(_ENERGY_EDGES), np.nan),
    )


def _from_centre(ejecta: Ejecta) -> Ejecta:
    """With a zone of vacuum in the central hole, if there is one."""
    if ejecta.velocity_edges[0] == 0:
        return ejecta
    return replace(
        ejecta,
        velocity_edges=np.insert(ejecta.velocity_edges, 0, 0),
        density=np.insert(ejecta.density, 0, 0),
        composition={name: np.insert(x, 0, 0) for name, x in ejecta.composition.items()},
        temperature=None,
    )


def _standard_error(samples: Floats) -> Floats:
    return np.std(samples, axis=0, ddof=1) / math.sqrt(len(samples))


def _check_request(
    epochs: Floats, packets: int, seed: int, grey_opacity: float | None, directions: tuple[int, int]
) -> None:
    if epochs.ndim != 1 or not epochs.size or not np.all(np.diff(epochs) > 0):
        raise InputError(f"the times must be one or more, in rising order, not {epochs / DAY} d")
    if packets < _BATCHES:
        raise InputError(f"gamma-ray transport needs at least {_BATCHES} packets, not {packets}")
    if min(directions) < 1:
        raise InputError(f"there must be one or more bins of direction, not {directions}")
    if not 0 <= seed < 2**63:
        raise InputError(f"the seed must lie between 0 and 2⁶³ - 1, not at {seed}")
    if grey_opacity is not None and not 0 <= grey_opacity < math.inf:
        raise InputError(f"the grey opacity must be finite and not negative, not {grey_opacity}")
