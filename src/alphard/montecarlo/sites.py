"""Where packets last scatter. The choice sets the noise, never the expected result."""

from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.base.kernels import kernel
from alphard.base.simd import padded
from alphard.base.threads import shared_map
from alphard.model.mesh import Mesh, distance_to_face
from alphard.montecarlo.atmosphere import ABSORPTION, INTENSITY, VACUUM, Atmosphere, Space, Table
from alphard.montecarlo.beams import FORWARDS, PASSED, ray_at, transmit
from alphard.montecarlo.geodesics import age_as_seen
from alphard.montecarlo.philox import Stream, draw
from alphard.montecarlo.sources import first_above
from alphard.montecarlo.thomson import Packets, Rules
from alphard.montecarlo.vectors import dot, plus, point_in_cell, unit, vector

_CAUTION = 0.1  # the share of the packets that is spread more widely than the estimate asks
_DIMMEST = 0.03  # of the brightest ν L_ν; dimmer bins count as if they had this much light
_OTHERS = 0.5  # how much the observers after the first count
_CELL_GROUPS = 16


class Sites(NamedTuple):
    """The cells with electrons, in an order that keeps neighbours together."""

    cell: Ints
    probability: Floats
    cumulative: Floats
    photosphere: float  # the speed below which a third of the packets last scatter


def scattering_sites(
    atmosphere: Atmosphere, table: Table, rules: Rules, frames: Floats, spectra: Floats
) -> Sites:
    """Each cell by the share of the `spectra` [direction, bin] that it would give, scattering J.

    The mean over bins and observers is one of fourth powers, which favours the noisiest bins.
    """
    space = atmosphere.space
    cells = np.flatnonzero(space.row != VACUUM)
    cells = cells[space.electrons[space.row[cells]] > 0]
    cells = cells[np.argsort(_morton_keys(atmosphere.mesh)[cells])]
    frequency = atmosphere.grid.frequency[rules.first : rules.first + spectra.shape[1]]
    floor = _DIMMEST * (spectra * frequency).max() / frequency
    per_light = np.zeros((len(frames), padded(frequency.size)))
    per_light[:, : frequency.size] = floor[0] / np.maximum(spectra, floor) if floor[0] > 0 else 0.0
    per_light[1:] *= _OTHERS

    def of_group(group: Ints) -> Floats:
        return _visible_light(space, table, rules, frames, per_light, group)

    light = np.concatenate(shared_map(of_group, np.array_split(cells, _CELL_GROUPS)))
    speed = np.linalg.norm(space.tree.centre[cells], axis=1) + space.tree.size[cells] / 2
    light *= (speed + space.tree.size.max()) ** 1.5  # noise grows outwards, with the anisotropy
    electrons = space.electrons[space.row[cells]] * space.tree.size[cells] ** 3
    # One ray from a cell can miss a gap, and J may be unknown: no cell is left without a chance.
    probability = _CAUTION * (_shares(electrons * light**0.5) + _shares(electrons) / 10)
    probability = _shares(probability + _shares(electrons * light))
    outwards = np.argsort(speed)
    third = np.searchsorted(np.cumsum(probability[outwards]), 1 / 3)
    photosphere = float(speed[outwards[third]]) if cells.size else 0.0
    return Sites(cells, probability, np.cumsum(probability), photosphere)


def _shares(weights: Floats) -> Floats:
    return weights / (weights.sum() or 1.0)


def _morton_keys(mesh: Mesh) -> Ints:
    deepest = int(mesh.level.max())
    index = mesh.index << (deepest - mesh.level)[:, np.newaxis]
    bits = range((mesh.roots << deepest).bit_length())
    return np.sum([((index >> bit) & 1) @ np.array([4, 2, 1]) << 3 * bit for bit in bits], axis=0)


@kernel
def _visible_light(
    space: Space, table: Table, rules: Rules, frames: Floats, per_light: Floats, cells: Ints
) -> Floats:
    """J times the chance of escape. A thick cell's own depth lets only its skin through."""
    light, beam = np.zeros(cells.size), np.empty((2, per_light.shape[1]))
    for number, cell in enumerate(cells):
        centre, row = vector(space.tree.centre[cell]), space.row[cell]
        for observer in range(len(frames)):
            towards = vector(frames[observer, 0])
            heading = unit(plus(towards, -1.0, centre))
            at = plus(centre, distance_to_face(space.tree, cell, *centre, *heading)[0], heading)
            if dot(at, at) >= space.radius**2:
                continue
            age = age_as_seen(at, towards)
            ray = ray_at(space, cell, at, heading, FORWARDS, age, rules.first + age / space.step)
            transmit(space, table, ray, beam)
            values = table.values[row, :, ray.shift - table.first :]
            for k in range(beam.shape[1]):
                depth = (values[ABSORPTION, k] + space.electrons[row]) * space.tree.size[cell]
                share = values[INTENSITY, k] * beam[PASSED, k] * per_light[observer, k]
                light[number] += (share * share / (1 + depth)) ** 2
        light[number] = light[number] ** 0.25
    return light


@kernel
def place_packets(space: Space, sites: Sites, seed: int, first: int, count: int) -> Packets:
    """A batch with one packet in each equal slice of the probability. Without electrons, none."""
    count = count if sites.cell.size else 0
    cell, at, volume = np.empty(count, np.int64), np.empty((count, 3)), np.empty(count)
    for number in range(count):
        _, (x, y, z, chance) = draw(Stream(seed, first + number, 0))
        site = first_above(sites.cumulative, (number + chance) / count)
        cell[number] = sites.cell[site]
        at[number] = point_in_cell(space.tree, cell[number], (x, y, z))
        volume[number] = space.tree.size[cell[number]] ** 3 / (sites.probability[site] * count)
    return Packets(cell, at, volume, first, seed)
