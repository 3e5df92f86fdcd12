"""What ejecta of any shape share: cells of decaying matter that expand freely."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from alphard.base.arrays import Floats
from alphard.base.constants import A_RADIATION, DAY
from alphard.base.errors import InputError
from alphard.model import checks
from alphard.nuclear.chains import DecayChains
from alphard.nuclear.decay import settled
from alphard.nuclear.species import parse_species

_SAME_TIME = 1e-9  # relative; a change of units must not put a model's own epoch in its past


class ExpandingMatter(ABC):
    """The base of frozen dataclasses that add a geometry. A zone is a shell or a cell."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    time: float
    density: Floats
    composition: Mapping[str, Floats]
    temperature: Floats | None
    name: str

    @property
    @abstractmethod
    def volume(self) -> Floats:
        """Of each zone at `time`."""

    @property
    @abstractmethod
    def kinetic_energy(self) -> float: ...

    @property
    def mass(self) -> Floats:
        return self.density * self.volume

    @property
    def total_mass(self) -> float:
        return float(self.mass.sum())

    @cached_property
    def chains(self) -> DecayChains:
        """The species present and all that they decay into."""
        return DecayChains(parse_species(name) for name in self.composition)

    @cached_property
    def nuclei_per_gram(self) -> Floats:
        """[species, zone], in the order of `chains.species`."""
        absent = np.zeros_like(self.density)
        return read_only(
            [self.composition.get(s.name, absent) / s.mass for s in self.chains.species]
        )

    def at(self, time: float) -> Self:
        """The same ejecta at a later time: expanded, decayed and adiabatically cooled."""
        nuclei = self.chains.evolve(self.nuclei_per_gram, self._time_until(time))
        contraction = self.time / time
        return replace(
            self,
            time=time,
            density=self.density * contraction**3,
            composition={
                s.name: n * s.mass for s, n in zip(self.chains.species, nuclei, strict=True)
            },
            temperature=None if self.temperature is None else self.temperature * contraction,
        )

    def mass_fractions(self) -> dict[int, Floats]:
        """By atomic number, isotopes included. Elements that are nowhere present are left out."""
        mass = np.array([[species.mass] for species in self.chains.species])
        return self._by_element(self.nuclei_per_gram * mass)

    def number_densities(self) -> dict[int, Floats]:
        """Nuclei per cm³ by atomic number, for the elements of `mass_fractions`."""
        return {z: n * self.density for z, n in self._by_element(self.nuclei_per_gram).items()}

    def isotope_mass(self, name: str) -> float:
        """The mass of a nuclide, such as "Ni56", at `time`."""
        fraction = self.composition.get(parse_species(name).name)
        return 0.0 if fraction is None else float(fraction @ self.mass)

    def decay_power(self) -> Floats:
        """The erg/s that decays release in each zone, without neutrinos."""
        return self.chains.power @ self.nuclei_per_gram * self.mass

    def trapped_energy(self, time: float) -> Floats:
        """Each zone's radiation energy at a later time, if nothing diffuses or escapes.

        Radiation loses energy as 1/t, so t E = t₀ E₀ + ∫ t' P dt'. Without a temperature, E₀ is
        the heat of the decays since the explosion, as far as the composition still shows them.
        """
        end = self.time + self._time_until(time)
        nuclei = self.nuclei_per_gram * self.mass
        if self.temperature is None:
            original = self.chains.trace_back(nuclei, self.time)
            initial = self.chains.time_weighted_energy(original, 0.0, self.time)
        else:
            initial = self.time * A_RADIATION * self.temperature**4 * self.volume
        return (initial + self.chains.time_weighted_energy(nuclei, self.time, end)) / time

    def shared_out(
        self, share: csr_array, velocity_volume: Floats
    ) -> tuple[Floats, dict[str, Floats], Floats | None, str]:
        """The fields from `density` on, for new zones that each get a `share` [new, old]."""
        mass, volume = share @ self.mass, velocity_volume * self.time**3
        per_gram = 1 / np.where(mass > 0, mass, 1)
        composition = {
            name: share @ (fraction * self.mass) * per_gram
            for name, fraction in self.composition.items()
        }
        temperature = None
        if self.temperature is not None:
            temperature = (share @ (self.temperature**4 * self.volume) / volume) ** 0.25
        return mass / volume, composition, temperature, self.name

    def _adopt_profiles(self, zones: int) -> None:
        """Replace the fields as given by checked copies that cannot be changed."""
        density = _profile("density", self.density, zones)
        composition = _by_settled_name(self.composition, zones)
        checks.check_matter(density, composition)

        object.__setattr__(self, "time", float(self.time))
        object.__setattr__(self, "density", density)
        object.__setattr__(self, "composition", composition)
        if self.temperature is not None:
            object.__setattr__(
                self, "temperature", _profile("temperature", self.temperature, zones)
            )

    def _time_until(self, time: float) -> float:
        checks.check_time(time)
        if time < self.time * (1 - _SAME_TIME):
            raise InputError(
                f"{time / DAY:g} d is before the model's epoch, {self.time / DAY:g} d",
                hint="Decay cannot be undone: choose a later time, or a younger model.",
            )
        return max(time - self.time, 0.0)

    def _by_element(self, amount: Floats) -> dict[int, Floats]:
        element = np.array([species.atomic_number for species in self.chains.species])
        present = np.unique(element[amount.any(axis=1)])
        return {int(z): amount[element == z].sum(axis=0) for z in present}


def read_only(values: ArrayLike) -> Floats:
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


def _profile(quantity: str, values: ArrayLike, zones: int) -> Floats:
    """A checked copy, in which a single number stands for all zones."""
    profile = read_only(np.full(zones, values) if np.ndim(values) == 0 else values)
    checks.check_profile(quantity, profile, zones)
    return profile


def _by_settled_name(composition: Mapping[str, Floats], zones: int) -> dict[str, Floats]:
    names: dict[str, str] = {}
    fractions: dict[str, Floats] = {}
    for name, values in composition.items():
        species = parse_species(name)
        if names.setdefault(species.name, name) != name:
            raise InputError(f"{names[species.name]!r} and {name!r} name the same species")
        fraction = _profile(f"mass fraction of {name}", values, zones)
        heir = settled(species).name
        fractions[heir] = read_only(fractions.get(heir, 0.0) + fraction)
    return fractions
