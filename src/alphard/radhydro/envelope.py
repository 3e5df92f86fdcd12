"""The state of a flow that carries radiation, on Lagrangian zones."""

import math
from typing import NamedTuple, Self

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.hydro.zones import GRAVITATION
from alphard.model.ejecta import shell_volume

_ON_ZONES = ("mass", "velocity", "energy", "light", "temperature", "fractions", "lineage")
_ON_FACES = ("radius", "luminosity")


class Envelope(NamedTuple):
    """In CGS and the comoving frame. Face k is the inner face of zone k."""

    time: float
    radius: Floats  # [face]
    mass: Floats  # [zone]
    velocity: Floats  # [zone] the mean by mass
    energy: Floats  # [zone] erg/g of the gas, with its ionization
    light: Floats  # [group, zone] erg/g of radiation; grey light is one group
    luminosity: Floats  # [group, face] erg/s
    temperature: Floats  # [zone] of the gas
    fractions: Floats  # [species, zone] by mass, before any decay
    lineage: Ints  # [zone] 1 for a zone of the first grid; the halves of n are 2n and 2n + 1
    carried: dict[str, Floats]  # [..., zone] whatever else the solvers attach to the matter
    remnant: float | None = None  # grams within the first face; without one, nothing gravitates
    spherical: bool = True  # or planar, with all amounts per cm²

    @property
    def size(self) -> int:
        return self.mass.size

    @property
    def area(self) -> Floats:
        return 4 * math.pi * self.radius**2 if self.spherical else np.ones_like(self.radius)

    @property
    def volume(self) -> Floats:
        return shell_volume(self.radius) if self.spherical else self.thickness

    @property
    def thickness(self) -> Floats:
        return self.radius[1:] - self.radius[:-1]

    @property
    def density(self) -> Floats:
        return self.mass / self.volume

    @property
    def centroid(self) -> Floats:
        """The mean radius of each zone's mass."""
        inner, outer = self.radius[:-1], self.radius[1:]
        if not self.spherical:
            return (inner + outer) / 2
        squares = inner * inner + outer * outer
        return 0.75 * (inner + outer) * squares / (squares + inner * outer)

    @property
    def level(self) -> Ints:
        """How often each zone has been halved."""
        return np.frexp(self.lineage)[1].astype(np.int64) - 1

    @property
    def potential(self) -> Floats:
        """Each zone's gravitational energy in erg/g, from the mass within it."""
        if self.remnant is None:
            return np.zeros(self.size)
        return -GRAVITATION * (self.remnant + np.cumsum(self.mass) - self.mass / 2) / self.centroid

    @property
    def face_velocity(self) -> Floats:
        """Linear in radius between the zones, and so exact in free expansion. The first is 0."""
        centroid, velocity = self.centroid, self.velocity
        slope = (velocity[1:] - velocity[:-1]) / (centroid[1:] - centroid[:-1])
        slope = np.append(slope, max(slope[-1], 0.0))
        return np.append(0.0, velocity + slope * (self.radius[1:] - centroid))

    def energies(self) -> Floats:
        """Kinetic, of the gas, of the radiation and gravitational, in erg."""
        per_gram = self.velocity**2 / 2, self.energy, self.light.sum(axis=0), self.potential
        return np.array(per_gram) @ self.mass

    def part(self, first: int, end: int) -> Self:
        """These zones alone. Those within them join the remnant."""
        zones = {name: getattr(self, name)[..., first:end].copy() for name in _ON_ZONES}
        faces = {name: getattr(self, name)[..., first : end + 1].copy() for name in _ON_FACES}
        carried = {name: values[..., first:end].copy() for name, values in self.carried.items()}
        remnant = None if self.remnant is None else self.remnant + self.mass[:first].sum()
        return self._replace(**zones, **faces, carried=carried, remnant=remnant)

    def within(self, outer: Self) -> Self:
        """Joined to the zones that lie beyond it."""

        def join(name: str, skipped: int) -> Floats:
            return np.concatenate([getattr(self, name), getattr(outer, name)[..., skipped:]], -1)

        arrays = {name: join(name, 0) for name in _ON_ZONES}
        arrays |= {name: join(name, 1) for name in _ON_FACES}
        carried = {
            name: np.concatenate([values, outer.carried[name]], -1)
            for name, values in self.carried.items()
        }
        return self._replace(**arrays, carried=carried)  # type: ignore[arg-type]


class Pressures(NamedTuple):
    """What the radiation's step leaves for the next step of the flow, [zone]."""

    gas: Floats
    stiffness: Floats  # of the gas: ρ c², at constant entropy
    radiation: Floats  # ∫ χ F / c dr to the surface, so that its gradient is the light's force
    eddington: Floats  # K / J


class Lit(NamedTuple):
    """An envelope whose light has been transported."""

    envelope: Envelope
    pressures: Pressures
    extinction: Floats  # [representative frequency, zone] 1/cm, for the torch
    leaving: Floats  # each outward ordinate's share of the luminosity

    def part(self, first: int, end: int) -> Self:
        pressures = Pressures._make(values[first:end] for values in self.pressures)
        envelope, extinction = self.envelope.part(first, end), self.extinction[:, first:end]
        return self._replace(envelope=envelope, pressures=pressures, extinction=extinction)


class StepError(ArithmeticError):
    """The step was too long."""
