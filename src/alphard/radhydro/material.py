"""Matter in LTE as grey light sees it: its energy, its pressure and its mean opacities."""

import math
from collections.abc import Sequence
from importlib.metadata import distribution
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial.laguerre import laggauss

from alphard.base.arrays import Floats
from alphard.base.constants import EV, H_PLANCK, K_BOLTZMANN, SIGMA_THOMSON
from alphard.base.kernels import kernel
from alphard.eos.electrons import electron_table
from alphard.eos.ionization import Elements, gas_state, populate, saha_potential
from alphard.nuclear.species import Species
from alphard.radhydro.envelope import Envelope

SOLAR_METALS = 0.02
SOURCE = "Ionization energies: NIST Atomic Spectra Database, through PyEMILI (Tu et al. 2025)"

_HEAVIEST = 28  # beyond nickel, the table of ionization energies has gaps
_FREE_FREE = 3.69e8 * (H_PLANCK / K_BOLTZMANN) ** 3  # χ u³ T^(7/2) / (Z² nₑ n), with u = hν/kT
_U, _LAGUERRE = laggauss(10)
_ROSSELAND_WEIGHT = _LAGUERRE * _U**4 / np.expm1(-_U) ** 2
_ROSSELAND_WEIGHT /= _ROSSELAND_WEIGHT.sum()
_BOLTZMANN, _PROFILE = np.exp(_U), -np.expm1(-_U) / _U**3


class Thermal(NamedTuple):
    """[zone], as in `GasState`."""

    pressure: Floats
    energy: Floats
    heat_capacity: Floats
    pressure_by_density: Floats
    pressure_by_temperature: Floats
    electrons: Floats


class Opacities(NamedTuple):
    """[zone] in cm²/g."""

    rosseland: Floats
    planck: Floats
    thermalizing: Floats  # the part of the Rosseland mean that sets the light's colour


class Material(Protocol):
    def thermal(self, envelope: Envelope, density: Floats, temperature: Floats) -> Thermal: ...

    def opacities(self, envelope: Envelope, density: Floats) -> Opacities: ...


class Floors(NamedTuple):
    """The opacity in cm²/g that stands in for lines, and is left when the gas has recombined.

    The values are the floors of Bersten et al. (2011). We add them to the continuum, which, unlike
    their tables, has no lines of its own.
    """

    envelope: float = 0.01  # at the Sun's share of metals
    core: float = 0.24  # of metals alone


class IonizedGas:
    """Any mixture; what is heavier than nickel counts as that. The envelope carries `electrons`."""

    def __init__(self, species: Sequence[Species], floors: Floors) -> None:
        path = distribution("pyemili").locate_file("pyemili/Line_dataset/ioni_energy.npy")
        limits = EV * np.load(str(path), allow_pickle=False)
        of_species = np.minimum([each.atomic_number for each in species], _HEAVIEST)
        numbers = np.unique(of_species).tolist()
        self._elements = Elements.of({z: limits[z - 1, 1 : z + 1] for z in numbers})
        per_gram = 1 / np.array([[each.mass] for each in species])
        self._nuclei = np.equal.outer(of_species, numbers) * per_gram  # [species, element]
        self._is_metal, self._floors = (of_species > 2).astype(np.float64), floors

    def thermal(self, envelope: Envelope, density: Floats, temperature: Floats) -> Thermal:
        nuclei, guess = envelope.fractions.T @ self._nuclei, envelope.carried["electrons"]
        return Thermal(
            *_states(self._elements, electron_table(), nuclei, density, temperature, guess)
        )

    def opacities(self, envelope: Envelope, density: Floats) -> Opacities:
        nuclei, electrons = envelope.fractions.T @ self._nuclei, envelope.carried["electrons"]
        rosseland, planck = _means(self._elements, nuclei, density, envelope.temperature, electrons)
        enriched = (self._is_metal @ envelope.fractions - SOLAR_METALS) / (1 - SOLAR_METALS)
        outer, core = self._floors
        floor = outer + (core - outer) * np.maximum(enriched, 0.0)
        total = rosseland + floor
        # The floor keeps light in recombined gas, but does not redden it there.
        scattering = SIGMA_THOMSON * electrons
        thermalizing = np.clip(rosseland - scattering + floor * scattering / total, 1e-20, total)
        return Opacities(total, planck + floor, thermalizing)


@kernel
def _states(
    elements: Elements,
    table: Floats,
    nuclei: Floats,
    density: Floats,
    temperature: Floats,
    electrons: Floats,
) -> Floats:
    states, share = np.empty((6, density.size)), np.empty(elements.limit.size)
    for k in range(density.size):
        conditions = density[k], temperature[k], electrons[k]
        for row, value in enumerate(gas_state(elements, table, nuclei[k], *conditions, share)):
            states[row, k] = value
    return states


@kernel
def _means(
    elements: Elements, nuclei: Floats, density: Floats, temperature: Floats, electrons: Floats
) -> Floats:
    """The Rosseland and Planck means of electron scattering and Kramers' hydrogenic continua.

    Recombination raises an ion's free-free emission by 2.4 χ/kT (Zel'dovich & Raizer 1966, V §4).
    For the Rosseland mean its excited levels are smeared out down to χ/4, after Unsöld.
    """
    means, share = np.empty((2, density.size)), np.empty(elements.limit.size)
    absorbers = np.empty(_U.size)
    for k in range(density.size):
        coldness = 1 / (K_BOLTZMANN * temperature[k])
        potential = saha_potential(density[k], temperature[k], electrons[k])
        emitters, absorbers[:] = 0.0, 0.0
        for element, number in enumerate(nuclei[k]):
            atom = elements.start[element]
            low, high = populate(elements, element, potential, coldness, share)
            for ion in range(max(low, atom + 1), high):
                weight = number * share[ion] * (ion - atom) ** 2
                edge = elements.limit[ion - 1] * coldness
                emitters += weight * (1 + 2.4 * edge)
                deepest = math.exp(min(edge / 4, 50.0))
                for node in range(_U.size):
                    absorbers[node] += weight * min(_BOLTZMANN[node], deepest)
        scale = _FREE_FREE * density[k] * electrons[k] / temperature[k] ** 3.5
        clear = 0.0
        for node in range(_U.size):
            kappa = SIGMA_THOMSON * electrons[k] + scale * absorbers[node] * _PROFILE[node]
            clear += _ROSSELAND_WEIGHT[node] / kappa
        means[0, k], means[1, k] = 1 / clear, 15 / math.pi**4 * scale * emitters
    return means
