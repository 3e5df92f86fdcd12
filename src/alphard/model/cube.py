"""Three-dimensional ejecta in free expansion."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT, KM
from alphard.model import checks
from alphard.model.matter import ExpandingMatter
from alphard.model.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Ejecta3D(ExpandingMatter):
    """Uniform cubic cells that coast at r = v t, in CGS. The composition is as in `Ejecta`."""

    time: float  # since the explosion
    mesh: Mesh  # in velocity
    density: Floats = field(repr=False)  # [cell]; zero is vacuum
    composition: Mapping[str, Floats] = field(repr=False)  # each [cell]
    temperature: Floats | None = field(default=None, repr=False)  # [cell], of the radiation
    name: str = ""

    def __post_init__(self) -> None:
        checks.check_time(self.time)
        self._adopt_profiles(self.mesh.cells)
        speed = self.velocity
        checks.require(
            (speed < C_LIGHT) | (self.density == 0),
            lambda cell: f"the velocity {speed[cell] / KM:g} km/s is not below the speed of light",
            hint="Were velocities in cm/s read as km/s?",
        )

    @property
    def velocity(self) -> Floats:
        """The speed at the cells' centres."""
        return np.linalg.norm(self.mesh.centre, axis=1)

    @property
    def volume(self) -> Floats:
        return self.mesh.volume * self.time**3

    @property
    def kinetic_energy(self) -> float:
        return float(self.mass @ (self.velocity**2 + self.mesh.size**2 / 4)) / 2

    def on(self, mesh: Mesh) -> Ejecta3D:
        """On other cells, with the mass of each species and the radiation energy kept.

        Matter beyond the new mesh joins the cells on its boundary.
        """
        return Ejecta3D(self.time, mesh, *self.shared_out(mesh.shares(self.mesh), mesh.volume))
