"""Spherical ejecta in free expansion."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from alphard.base.arrays import Floats
from alphard.model import checks
from alphard.model.matter import ExpandingMatter, read_only


@dataclass(frozen=True, eq=False)
class Ejecta(ExpandingMatter):
    """Uniform shells that coast at r = v t, in CGS.

    `composition` gives mass fractions at `time` by name. An element ("Ni") stands for stable
    nuclei only, and does not include the isotopes that have their own entry ("Ni56").
    """

    time: float  # since the explosion
    velocity_edges: Floats = field(repr=False)  # [zone + 1]; the first may be above zero
    density: Floats = field(repr=False)  # [zone]; zero is vacuum
    composition: Mapping[str, Floats] = field(repr=False)  # each [zone]
    temperature: Floats | None = field(default=None, repr=False)  # [zone], of the radiation
    name: str = ""

    def __post_init__(self) -> None:
        checks.check_time(self.time)
        edges = read_only(self.velocity_edges)
        checks.check_edges(edges)
        object.__setattr__(self, "velocity_edges", edges)
        self._adopt_profiles(edges.size - 1)

    @property
    def velocity(self) -> Floats:
        """At the zones' centres."""
        return (self.velocity_edges[:-1] + self.velocity_edges[1:]) / 2

    @property
    def volume(self) -> Floats:
        return shell_volume(self.velocity_edges * self.time)

    @property
    def kinetic_energy(self) -> float:
        integral = self.density @ np.diff(self.velocity_edges**5) / 5  # ∫ ρ v⁴ dv
        return 2 * math.pi * self.time**3 * float(integral)


def shell_volume(edges: Floats) -> Floats:
    """The volumes between radii, in a form that keeps its accuracy for thin shells."""
    inner, outer = edges[:-1], edges[1:]
    return 4 * math.pi / 3 * (outer - inner) * (inner**2 + inner * outer + outer**2)
