"""The moment equations of one group of frequencies, for matter at rest or in any flow.

In the matter's frame and to first order in v/c, with K = f J,

    (∂J/∂t + ∇·(vJ) + K:∇v) / c + ∇·H = η - χ_abs J
    ∂H/∂t / c + ∇·K = -χ H.

Both are implicit in time. With H eliminated they are one sparse system for J, of 19 points where
the mesh is uniform.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT
from alphard.base.errors import AlphardError
from alphard.model.mesh import OUTSIDE
from alphard.transport.cartesian.lattice import COMPONENT, Lattice
from alphard.transport.cartesian.linear import minimal_residual, multigrid
from alphard.transport.cartesian.tensor import Beam, Closure, Medium

__all__ = ["GreyEquations", "Light", "Medium", "Step"]

_TOLERANCE = 1e-9  # of J, as a root mean square
_MOST_ITERATIONS = 500


class Light(NamedTuple):
    mean_intensity: Floats  # [column] J
    flux: Floats  # [link] H

    @classmethod
    def dark(cls, lattice: Lattice) -> Self:
        return cls(np.zeros(lattice.size), np.zeros(lattice.links.area.size))


class Step(NamedTuple):
    """`matrix` J = `right`, as each column's balance of energy."""

    matrix: csr_array
    right: Floats
    normal_part: csr_array  # without the tensor's shear: an M-matrix of seven points
    light: Callable[[Floats], Light]  # with the flux that belongs to a J


class GreyEquations:
    """For one closure, which is held fixed within a step and may serve several."""

    def __init__(self, lattice: Lattice, closure: Closure) -> None:
        self.lattice, self._surface = lattice, closure.surface[0]
        self.tensor = tensor = closure.tensor[0].astype(float)
        links, (inner, outer) = lattice.links, lattice.ends
        self._normal = diags_array(tensor[links.inner, lattice.normal[0]]) @ inner
        self._normal -= diags_array(tensor[links.outer, lattice.normal[1]]) @ outer
        entry = np.arange(tensor.size)
        pressure = csr_array((tensor.ravel(), (entry, entry // 6)), (entry.size, lattice.size))
        self._shear = lattice.shear @ pressure

    def advance(
        self,
        light: Light,
        interval: float,
        medium: Medium,
        velocity: Floats | None = None,
        incident: ArrayLike = 0.0,
        beam: Beam | None = None,
        tolerance: float = _TOLERANCE,
    ) -> Light:
        """The light after `interval`. At a sharp edge, the shear may leave J just below 0."""
        step, old = (
            self.step(light, interval, medium, velocity, incident, beam),
            light.mean_intensity,
        )
        change, is_solved = minimal_residual(
            lambda intensity: step.matrix @ intensity,
            step.right - step.matrix @ old,
            multigrid(step.normal_part),
            tolerance,
            _MOST_ITERATIONS,
            floor=tolerance * float(np.linalg.norm(old)),
        )
        if not is_solved:
            raise AlphardError(f"the radiation's step of {interval:.3g} s did not converge")
        return step.light(old + change)

    def step(
        self,
        light: Light,
        interval: float,
        medium: Medium,
        velocity: Floats | None = None,
        incident: ArrayLike = 0.0,
        beam: Beam | None = None,
    ) -> Step:
        """The equations of a step. `incident` [side] is an isotropic intensity from outside."""
        lattice, links, surface = self.lattice, self.lattice.links, self.lattice.surface
        rate = 1 / (C_LIGHT * interval)
        total = medium.absorption + medium.scattering + rate
        depth = links.inner_path * total[links.inner] + links.outer_path * total[links.outer]
        depth[surface] += self._surface
        inherited = (links.inner_path + links.outer_path) * rate * light.flux
        inherited[surface] -= self._pressure_from_outside(incident, beam)
        leaving = lattice.outflow @ diags_array(1 / depth)
        normal = diags_array(lattice.volume * (rate + medium.absorption)) + leaving @ self._normal
        if velocity is not None:
            normal += self._motion(velocity / C_LIGHT)
        right = lattice.volume * (medium.emissivity + rate * light.mean_intensity)

        def with_flux(intensity: Floats) -> Light:
            driving = self._normal @ intensity + self._shear @ intensity
            return Light(intensity, (driving + inherited) / depth)

        matrix = csr_array(normal + leaving @ self._shear)
        return Step(matrix, right - leaving @ inherited, csr_array(normal), with_flux)

    def cell_flux(self, light: Light) -> Floats:
        """H as [column, axis]: the mean over opposite faces, on a lattice without symmetry."""
        lattice, links = self.lattice, self.lattice.links
        through = (links.area * links.upwards * light.flux)[:, np.newaxis] * np.eye(3)[links.axis]
        sides = 2 * lattice.tree.size[lattice.cell, np.newaxis] ** 2
        flux: Floats = (lattice.ends[0] + lattice.ends[1]).T @ through / sides
        return flux

    def _pressure_from_outside(self, incident: ArrayLike, beam: Beam | None) -> Floats:
        """K on the surface is its K / H times the net flux, plus this for the light that enters."""
        links, surface = self.lattice.links, self.lattice.surface
        axis, upwards = links.axis[surface], links.upwards[surface]
        intensity = np.broadcast_to(np.asarray(incident, dtype=float), 6)[2 * axis + (upwards > 0)]
        pressure: Floats = intensity * (self._surface / 4 + 1 / 6)
        if beam is not None:
            mu = np.maximum(-upwards * np.array(beam.direction)[axis], 0.0)
            pressure += beam.mean_intensity * mu * (self._surface + mu)
        return pressure

    def _motion(self, beta: Floats) -> csr_array:
        """Advection from upstream and the work K:∇v, for v/c as [column, axis]."""
        lattice, links, (inner, outer) = self.lattice, self.lattice.links, self.lattice.ends
        beyond = np.where(links.outer == OUTSIDE, links.inner, links.outer)
        speed = links.upwards * (beta[links.inner, links.axis] + beta[beyond, links.axis]) / 2
        from_inside = (speed > 0) | (links.outer == OUTSIDE)
        carried = (
            diags_array(speed * from_inside) @ inner + diags_array(speed * ~from_inside) @ outer
        )
        work, in_cells = np.zeros(lattice.size), lattice.spread @ beta
        for b in range(3):
            for a in range(3):
                strain = lattice.gradient[b, -1 if a == b else 1] @ in_cells[:, a]
                work += self.tensor[:, COMPONENT[a, b]] * strain[lattice.cell]
        return csr_array(lattice.outflow @ carried + diags_array(lattice.volume * work))
