"""The Monte Carlo torch: where a grid is too coarse for the light (the paper's section 1.1).

The photosphere is where photons from outside end. More photons start in each cell, to find the
surfaces that are hidden from outside. Nothing here knows the shape of a cell.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from alphard.base.arrays import Bools, Floats

LEAST_CROSSINGS = 2  # of cell boundaries, before a photon from a cell counts

_FEWEST_FROM_OUTSIDE = 10  # per cell, however few the frequencies


class Photons(NamedTuple):
    """Each has one of the representative frequencies, all of which are equally likely."""

    outside: int  # in all; they come in isotropically, and always count
    per_cell: int  # they start anywhere in the cell, in any direction
    seed: int


class Geometry(Protocol):
    def count(self, extinction: Floats, photons: Photons) -> Floats:
        """How many photons first interact in each cell. `extinction` is [frequency, cell], 1/cm.

        A photon from a cell counts only after `LEAST_CROSSINGS`, so that opaque matter stays dark.
        """


class Survey(NamedTuple):
    brightness: Floats  # [cell] its count over the mean count
    halve: Bools  # [cell]
    dark: Bools  # [cell] so dim that it would not be halved again if merged with its like
    doubt: float | None  # after a check: the share of the counts that it moved to other cells


@dataclass(frozen=True)
class Torch:
    threshold: float = 5.0  # the brightness at which a cell is halved; the paper takes 5 to 10
    per_cell: int = 10
    check_every: int = 10  # rezonings
    check_factor: int = 10  # on the number of photons
    seed: int = 1

    def survey(
        self, geometry: Geometry, extinction: Floats, rezoning: int = 1, children: int = 2
    ) -> Survey:
        """Light the grid for this `rezoning`, counted from 1. A halved cell has `children`."""
        frequencies, cells = extinction.shape
        outside = cells * max(frequencies, _FEWEST_FROM_OUTSIDE)
        seed = (self.seed + 2 * rezoning) % 2**62
        counts = geometry.count(extinction, Photons(outside, self.per_cell, seed))
        brightness, doubt = _over_mean(counts), None
        if rezoning % self.check_every == 0:
            more = Photons(self.check_factor * outside, self.check_factor * self.per_cell, seed + 1)
            checked = _over_mean(geometry.count(extinction, more))
            brightness, doubt = checked, float(np.abs(checked - brightness).mean() / 2)
        # The margin keeps noise from halving and merging the same cell in turn.
        dark = brightness < self.threshold / (1.4 * children)
        return Survey(brightness, brightness > self.threshold, dark, doubt)


def _over_mean(counts: Floats) -> Floats:
    """A grid that stops less than a photon per cell is transparent, and has no bright cell."""
    return counts / max(float(counts.mean()), 1.0)
