"""Hydrogen in a few groups of frequency, for a spherical field of velocity.

The groups are the Balmer continuum and two parts of the Lyman continuum. They carry the light of
a black-body source; what the gas itself emits leaves without being absorbed.
"""

import math
from collections.abc import Sequence

import numpy as np

from alphard.atoms.estimates.hydrogenic import shell_cross_section
from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.base.constants import AMU, C_LIGHT, H_PLANCK, K_BOLTZMANN, SIGMA_THOMSON
from alphard.base.threads import balanced_rows
from alphard.hydro.cartesian.fluid import Fluid
from alphard.radhydro.cartesian.atom import IONIZATION, LYMAN_ALPHA, Groups, advance_cells
from alphard.transport.cartesian.grey import Medium

# The fluid's species. The first is ionized metals, which only scatter. Its first scalar is the
# number of atoms in n = 2 per hydrogen mass.
METALS, NEUTRAL, IONIZED = range(3)
HYDROGEN_MASS = 1.00783 * AMU

_EDGES = np.array([0.25, 1, 2, 100]) * IONIZATION
_FAINTEST = 1e-9  # of the source's light: a group with less is left out
_TRACE = 1e-6  # of hydrogen, by mass
_UNDAMPED = 4  # iterations
_THERMAL_SPEED = 1e6  # cm/s: over the grid's length, the least gradient of velocity


class Hydrogen:
    def __init__(
        self, colour: float, centre: Sequence[float], fixed_temperature: float = 0.0
    ) -> None:
        """For a source of temperature `colour`, and a flow away from `centre`."""
        self.groups, self.shares = _groups(colour)
        self.centre, self.fixed_temperature = centre, fixed_temperature

    def temperature(self, fluid: Fluid) -> Floats:
        metals, neutral, ionized = fluid.species
        return (
            fluid.energy
            * HYDROGEN_MASS
            / (1.5 * K_BOLTZMANN * (metals / 2 + neutral + 2 * ionized))
        )

    def media(self, fluid: Fluid) -> list[Medium]:
        return self.media_of(
            fluid, fluid.species[NEUTRAL].clip(min=0), fluid.scalars[0].clip(min=0)
        )

    def media_of(self, fluid: Fluid, neutral: Floats, excited: Floats) -> list[Medium]:
        nuclei = fluid.density / HYDROGEN_MASS
        electrons = nuclei * np.maximum(1 - neutral - fluid.species[METALS] / 2, 0)
        ground = np.maximum(neutral - excited, 0)
        return [
            Medium(
                nuclei * (ground * first + excited * second), SIGMA_THOMSON * electrons, 0 * nuclei
            )
            for first, second in zip(self.groups.ground, self.groups.excited, strict=True)
        ]

    def velocity(self, fluid: Fluid) -> Floats:
        return self.spherical_flow(fluid)[0]

    def spherical_flow(self, fluid: Fluid) -> tuple[Floats, Floats]:
        """The velocity averaged over spheres, and its gradient averaged over directions."""
        place = np.array(np.broadcast_arrays(*map(np.subtract, fluid.centres(), self.centre)))
        radius = np.maximum(np.linalg.norm(place, axis=0), fluid.width / 4)
        shell = (radius / fluid.width).astype(int).ravel()
        count = int(ranks.largest(shell.max())) + 1
        weights = np.ones_like(radius), radius, np.sum(place * fluid.velocity, axis=0) / radius
        cells, radii, speeds = ranks.total([np.bincount(shell, w.ravel(), count) for w in weights])
        radii, speeds = (
            np.append(0, values[cells > 0] / cells[cells > 0]) for values in (radii, speeds)
        )
        rate = np.interp(radius, radii, speeds) / radius
        slope = np.interp(radius, radii, np.gradient(speeds, radii))
        least = _THERMAL_SPEED / (max(fluid.domain.cells) * fluid.width)
        return rate * place, (np.abs(slope) + 2 * np.abs(rate)) / 3 + least

    def exchange(self, fluid: Fluid, step: float, intensities: Sequence[Floats]) -> "_Exchange":
        return _Exchange(self, fluid, step)


class _Exchange:
    """Iterates opacity and light until the photons that the one loses are those the other gets."""

    def __init__(self, matter: Hydrogen, fluid: Fluid, step: float) -> None:
        self._matter, self._fluid, self._step = matter, fluid, step
        metals, neutral, ionized = fluid.species.clip(min=0)
        self._levels = np.array([neutral, fluid.scalars[0].clip(min=0)])  # neutral, and excited
        self._assumed, self._iterations = self._levels.copy(), 0  # in the opacity
        self._cells = cells = neutral + ionized > _TRACE
        self._share = share = (neutral + ionized)[cells]
        self._parcels = np.broadcast_arrays(
            share * fluid.density[cells] / HYDROGEN_MASS,
            metals[cells] / (2 * share),
            neutral[cells] / share,
            fluid.energy[cells] * HYDROGEN_MASS / share,
            matter.spherical_flow(fluid)[1][cells],
            fluid.width,
            step,
        )
        self._energy, self._absorbed = fluid.energy.copy(), np.zeros_like(neutral)

    def media(self) -> list[Medium]:
        """An opaque cell must absorb a beam, not reflect it as the difference equations would.

        So the extinction in the flux's equation is the one that matches their impedance to that of
        empty space. It is the true one in thin cells, and never above 2 per cell.
        """
        matched, width = [], self._fluid.width
        for medium in self._matter.media_of(self._fluid, *self._assumed):
            excess = 2 / (1 + np.hypot(1, medium.absorption * width)) - 1
            matched.append(
                medium._replace(scattering=medium.scattering + excess * medium.absorption)
            )
        return matched

    def respond(self, intensities: Sequence[Floats]) -> float:
        matter, fluid, cells = self._matter, self._fluid, self._cells
        absorption = [m.absorption for m in matter.media_of(fluid, *self._assumed)]
        light = [values[cells] for values in intensities]
        depth = [values[cells] * fluid.width for values in absorption]
        first, groups = len(self._parcels), len(light)

        def solve(rows: Floats) -> None:
            parts = np.split(rows, [first, first + groups], axis=1)
            parcels, intensity, tau = map(np.ascontiguousarray, parts)
            advance_cells(matter.groups, parcels, intensity, tau, matter.fixed_temperature, rows)

        solved = balanced_rows(solve, np.column_stack([*self._parcels, *light, *depth]))
        neutral, excited, heat, absorbed = self._share * solved.T[:4]
        self._levels[:, cells] = neutral, excited
        self._iterations += 1
        # A cell at the front may otherwise swing between open and closed for ever.
        self._assumed += (self._levels - self._assumed) / (1 if self._iterations < _UNDAMPED else 2)
        self._energy[cells] = heat / HYDROGEN_MASS
        self._absorbed[cells] = absorbed * fluid.density[cells] / HYDROGEN_MASS
        lost = (
            4
            * math.pi
            * self._step
            * np.sum(np.multiply(absorption, np.maximum(intensities, 0)), axis=0)
        )
        misfit, amount = ranks.total([np.abs(self._absorbed - lost).sum(), lost.sum()])
        return float(misfit / amount) if amount else 0.0

    def finish(self) -> Floats:
        fluid, cells = self._fluid, self._cells
        change = self._levels[0, cells] - fluid.species[NEUTRAL][cells]
        fluid.species[NEUTRAL][cells] += change
        fluid.species[IONIZED][cells] -= change
        fluid.scalars[0], fluid.energy[:] = self._levels[1], self._energy
        return self._absorbed


def _groups(colour: float) -> tuple[Groups, list[float]]:
    """With each one's share of a black body's light."""
    edges = np.geomspace(_EDGES[:-1], _EDGES[1:], 401, axis=1)
    energy, width = np.sqrt(edges[:, 1:] * edges[:, :-1]), np.diff(edges)
    kt = K_BOLTZMANN * colour

    def photons(energy: Floats | float) -> Floats:
        """Per erg of their energy, for unit luminosity."""
        x = np.minimum(energy / kt, 600)
        return 15 / math.pi**4 * x**2 / np.expm1(x) / kt**2

    def cross_section(n: int) -> Floats:
        freed = (energy.ravel() - IONIZATION / n**2) / (H_PLANCK * C_LIGHT)
        values = shell_cross_section(np.array([float(n)]), 1, np.maximum(freed, 0))[0]
        return (values * (freed > 0)).reshape(energy.shape)

    weight = photons(energy) * width
    photon, ground, excited = (
        np.average(values, axis=1, weights=weight)
        for values in (energy, cross_section(1), cross_section(2))
    )
    shares, pumping = np.sum(weight * energy, axis=1), np.zeros(len(energy))
    pumping[0] = photons(LYMAN_ALPHA) / shares[0] * H_PLANCK**3 * C_LIGHT**2 / (2 * LYMAN_ALPHA**2)
    kept = shares > _FAINTEST
    return Groups(photon[kept], ground[kept], excited[kept], pumping[kept]), shares[kept].tolist()
