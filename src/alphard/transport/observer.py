"""The formal integral in the frame of a distant observer, with light travel time.

In free expansion a photon keeps the product of its comoving frequency and the matter's proper
time. A ray that arrives at time t with frequency ν thus met, at comoving frequency ν/D, matter
of age D t. That place does not depend on ν, so one path serves all frequencies at once. The
geometry is exact in v/c, with a zone's velocity read as its proper velocity γv.
"""

import math
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.base.constants import C_LIGHT
from alphard.base.kernels import inline, kernel
from alphard.base.radiation import DARK, FrequencyGrid, Opacity
from alphard.base.simd import (
    WIDTH,
    Lanes,
    attenuation,
    load,
    maximum,
    minimum,
    padded,
    store,
    zero_lanes,
)
from alphard.base.threads import shared_map
from alphard.transport.shells import Shells, extinction, forest_opacity

# The quantities of a snapshot. The gains are ∂(emission)/∂J within a zone.
EXTINCTION, SOURCE, GAIN, LINE_ABSORPTION, LINE_EMISSION, LINE_GAIN, INTENSITY, EDGE = range(8)

_RAY_GROUPS = 8  # fixed, so that sums do not depend on the number of threads
_CACHED_BINS = 256  # taken along a whole ray at a time, while their tables stay in the cache


class Snapshot(NamedTuple):
    """The ejecta at one comoving time."""

    time: float
    table: Floats  # [zone, quantity, frequency], with empty margins in frequency


class _Path(NamedTuple):
    """A ray from the far side to the observer, cut at each zone edge, zone centre and bin."""

    area: float  # on the sky, in units of (ct)²
    zone: Ints  # [segment]
    edge_zone: Ints  # the zone whose outer edge bounds this half of the zone
    shift: Ints  # bins from the observed to the comoving frequency
    length: Floats
    age: Floats  # ln D at the segment's end
    start: Floats  # position from the zone's centre (0) to that edge (1)
    end: Floats
    meets_lines: Ints  # whether the segment ends on the lines of its bin


class Observer:
    def __init__(self, shells: Shells, grid: FrequencyGrid, rays_per_zone: int = 2) -> None:
        self._shells, self._grid = shells, grid
        self.reach = math.asinh(shells.edge[-1])  # the largest |ln D|
        self._margin = math.ceil(self.reach / grid.step) + 2
        node, weight = np.polynomial.legendre.leggauss(rays_per_zone)  # in p²
        square, span = shells.edge[:-1, np.newaxis] ** 2, np.diff(shells.edge**2)[:, np.newaxis]
        impact, area = np.sqrt(square + span * (node + 1) / 2), np.pi * span * weight / 2
        self._paths = [self._path(p, a) for p, a in zip(impact.flat, area.flat, strict=True)]

    def _path(self, impact: float, area: float) -> _Path:
        shells, step = self._shells, self._grid.step
        # Along the ray, γ = √(1 + p²) cosh(ln D - ½ ln(1 + p²)).
        closest = math.log1p(impact**2) / 2
        radii = np.union1d(shells.edge, shells.centre)
        reach = np.arcsinh(np.sqrt((radii[radii > impact] ** 2 - impact**2) / (1 + impact**2)))
        crossings = closest + np.concatenate([-reach[::-1], [0.0], reach])
        lines = step * (np.arange(-self._margin, self._margin) + 0.5)
        lines = lines[(lines > crossings[0]) & (lines < crossings[-1])]
        age = np.union1d(crossings, lines)

        def radius(age: Floats) -> Floats:
            return np.sqrt(impact**2 + (1 + impact**2) * np.sinh(age - closest) ** 2)

        middle = (age[:-1] + age[1:]) / 2
        zone = np.minimum(np.searchsorted(shells.edge, radius(middle)) - 1, shells.size - 1)
        edge_zone = np.where(radius(middle) > shells.centre[zone], zone, zone - 1)
        # The innermost zone is flat towards the origin.
        scale = np.where(edge_zone < 0, 0.0, 2 / shells.thickness[zone])
        start, end = (scale * np.abs(radius(a) - shells.centre[zone]) for a in (age[:-1], age[1:]))
        shift = np.rint(middle / step).astype(np.int64)
        meets_lines = np.isin(age[1:], lines).astype(np.int64)
        edge_zone = np.maximum(edge_zone, 0)
        return _Path(area, zone, edge_zone, shift, np.diff(age), age[1:], start, end, meets_lines)

    def snapshot(
        self, time: float, opacity: Opacity, mean_intensity: Floats, surface_intensity: Floats
    ) -> Snapshot:
        """Prepare one step for the integral.

        Opacities are constant in a zone. Its emission follows J as far as it can be scattered
        light, and J is linear in optical depth between centres, as in the moment equations. This
        keeps the emergent flux right when single zones are thick.
        """
        grid, shells = self._grid, self._shells
        j = np.maximum(mean_intensity, DARK)
        depth = extinction(opacity, grid, time) * shells.thickness
        share = depth[:, 1:] / (depth[:, :-1] + depth[:, 1:])
        on_edge = np.column_stack([share * j[:, :-1] + (1 - share) * j[:, 1:], surface_intensity])
        scattering = opacity.scattering + forest_opacity(opacity, grid) / (C_LIGHT * time)
        continuum = opacity.absorption + scattering + DARK
        source = (opacity.emissivity + scattering * j) / continuum
        quantities = {
            EXTINCTION: continuum * C_LIGHT * time,
            SOURCE: source,
            GAIN: np.minimum(source / j, 1.0),
            LINE_ABSORPTION: opacity.line_absorption,
            LINE_EMISSION: opacity.line_emission,
            LINE_GAIN: np.minimum(opacity.line_emission / j, opacity.line_absorption),
            INTENSITY: j,
            EDGE: np.maximum(on_edge, DARK),
        }
        table = np.zeros((shells.size, len(quantities), padded(grid.size) + 2 * self._margin))
        for row, values in quantities.items():
            table[:, row, self._margin : self._margin + grid.size] = values.T
        return Snapshot(time, table)

    def weighted(
        self,
        snapshot: Snapshot,
        continuum: Floats | None = None,
        lines: Floats | None = None,
        absorption: Floats | None = None,
    ) -> Snapshot:
        """With factors [frequency, zone] on the two emissions, and on the lines' absorption."""
        table = snapshot.table.copy()
        inside = table[..., self._margin : self._margin + self._grid.size]
        rows = (SOURCE, GAIN), (LINE_EMISSION, LINE_GAIN), (LINE_ABSORPTION,)
        for quantities, factor in zip(rows, (continuum, lines, absorption), strict=True):
            if factor is not None:
                inside[:, quantities] *= factor.T[:, np.newaxis]
        return snapshot._replace(table=table)

    def spectrum(self, time: float, snapshots: list[Snapshot], growth: float = 0.0) -> Floats:
        """L_ν on the frequency grid. The snapshots should span `time` × exp(±reach)."""
        ages = np.log([snapshot.time / time for snapshot in snapshots])

        def integrate(paths: list[_Path]) -> Floats:
            total = np.zeros(padded(self._grid.size))
            for path in paths:
                beam = zero_lanes(total.size // WIDTH).ravel()
                later = np.searchsorted(ages, path.age).clip(1).clip(max=ages.size - 1)
                for index in np.unique(later):
                    first, last = np.searchsorted(later, [index, index + 1])
                    pair = tuple(each.table for each in snapshots[max(index - 1, 0) : index + 1])
                    between = float(ages[index - 1]), float(ages[index])
                    _advance(beam, path, first, last, pair, between, self._margin, growth)
                total += path.area * beam
            return total

        groups = [self._paths[first::_RAY_GROUPS] for first in range(_RAY_GROUPS)]
        intensity = np.sum(shared_map(integrate, groups), axis=0)[: self._grid.size]
        return 4 * np.pi * (C_LIGHT * time) ** 2 * intensity

    def spectrum_of(self, snapshot: Snapshot, growth: float) -> Floats:
        """L_ν from one snapshot, of ejecta whose luminosity rises as t to the power `growth`."""
        return self.spectrum(snapshot.time, [snapshot], growth)


@inline
def _blend(tables: tuple[Floats, ...], a: float, b: float, index: tuple[int, int, int]) -> Lanes:
    if len(tables) == 1:
        return (a + b) * load(tables[0], index)
    return a * load(tables[0], index) + b * load(tables[-1], index)


@inline
def _slope(
    tables: tuple[Floats, ...], a: float, b: float, edge: int, k: int, gain: tuple[int, int, int]
) -> Lanes:
    """The rise of an emission from a zone's centre to an `edge`, as J rises in bin `k`."""
    zone, early, late = gain[0], tables[0], tables[-1]
    rise = load(early, (edge, EDGE, k)) - load(early, (zone, INTENSITY, k))
    slope = rise * load(early, gain)
    if len(tables) == 1:
        return (a + b) * slope
    rise = load(late, (edge, EDGE, k)) - load(late, (zone, INTENSITY, k))
    return a * slope + b * rise * load(late, gain)


@kernel
def _advance(
    beam: Floats,
    path: _Path,
    first: int,
    last: int,
    tables: tuple[Floats, ...],
    ages: tuple[float, float],
    margin: int,
    growth: float,
) -> None:
    """Carry `beam` along the segments that lie between two snapshots, or within a single one."""
    weights = np.empty((last - first, 4))
    for row, age in enumerate(path.age[first:last]):
        share = min(max((age - ages[0]) / (ages[1] - ages[0] + 1e-300), 0.0), 1.0)
        # Optical depths and intensities fall about as t⁻²: interpolate what remains.
        weights[row, 0] = (1 - share) * math.exp(2 * (ages[0] - age))
        weights[row, 1] = share * math.exp(2 * (ages[1] - age))
        weights[row, 2] = share
        weights[row, 3] = math.exp((3 + growth) * age)  # I / ν³ is invariant

    for bluest in range(0, beam.size, _CACHED_BINS):
        for segment in range(first, last):
            zone, row = path.zone[segment], segment - first
            edge, offset = path.edge_zone[segment], margin + path.shift[segment]
            start, end, length = path.start[segment], path.end[segment], path.length[segment]
            a, b, share, boost = weights[row, 0], weights[row, 1], weights[row, 2], weights[row, 3]
            meets_lines = path.meets_lines[segment]
            for observed in range(bluest, min(bluest + _CACHED_BINS, beam.size), WIDTH):
                k = observed + offset
                tau = maximum(_blend(tables, a, b, (zone, EXTINCTION, k)) * length, 1e-30)
                source = _blend(tables, a, b, (zone, SOURCE, k))
                slope = _slope(tables, a, b, edge, k, (zone, GAIN, k))
                transmitted, stopped = attenuation(tau)
                escape = stopped / tau
                emitted = (escape - transmitted) * (source + start * slope)
                emitted += (1.0 - escape) * (source + end * slope)
                intensity = load(beam, observed) * transmitted + boost * emitted
                if meets_lines:
                    stopped = _blend(tables, 1 - share, share, (zone, LINE_ABSORPTION, k + 1))
                    emitted = _blend(tables, a, b, (zone, LINE_EMISSION, k + 1))
                    emitted += end * _slope(tables, a, b, edge, k, (zone, LINE_GAIN, k + 1))
                    intensity *= 1.0 - minimum(stopped, 1.0)
                    intensity += boost * maximum(emitted, 0.0)
                store(beam, observed, intensity)
