"""Massive stars just before they explode."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.constants import G
from scipy.integrate import cumulative_trapezoid

from alphard.base.arrays import Floats
from alphard.base.constants import A_RADIATION, AMU, K_BOLTZMANN, M_SUN
from alphard.model.ejecta import shell_volume
from alphard.model.profile import Profile
from alphard.nuclear.species import parse_species

R_SUN = 6.957e10  # nominal, of IAU 2015 Resolution B3

_IRON_CORE, _IRON_CORE_RADIUS = 1.4 * M_SUN, 1.5e8
_ZONES = 4000
# By mass. The metals are about solar (Asplund et al. 2009), after the CNO cycle in helium.
_HEAVY = {"Ne": 1.3e-3, "Na": 3e-5, "Mg": 7e-4, "Si": 7e-4, "S": 3e-4, "Ca": 6.4e-5, "Fe": 1.3e-3}
_HYDROGEN = {"H": 0.68, "He": 0.306, "C": 1.6e-3, "N": 2.4e-3, "O": 5.3e-3, "Ti": 3e-6, **_HEAVY}
_HELIUM = {"He": 0.986, "C": 3e-4, "N": 8.5e-3, "O": 5e-4, **_HEAVY}
_OXYGEN = {**_HEAVY, "C": 0.08, "O": 0.68, "Ne": 0.17, "Mg": 0.055, "Si": 0.012}
_SILICON = {"Si": 0.52, "S": 0.35, "Ar": 0.05, "Ca": 0.04, "Fe": 0.04}


class Progenitor(NamedTuple):
    profile: Profile
    core: float = 0.0  # grams within the profile's first radius


class Component(NamedTuple):
    """Matter of density ∝ (R/r - 1)ⁿ, which is a polytrope of index n above a point mass."""

    mass: float
    radius: float
    exponent: float  # 1.5 if convective, and 3 if radiative


def red_supergiant() -> Progenitor:
    """12 M☉ and 600 R☉ with a helium core of 4.2 M☉, as a star born with 15 M☉ ends."""
    components = [Component(2.8 * M_SUN, 3 * R_SUN, 3), Component(7.8 * M_SUN, 600 * R_SUN, 1.5)]
    layers = {1.6: _SILICON, 2.8: _OXYGEN, 4.2: _HELIUM, 12.0: _HYDROGEN}
    return hydrostatic_star(components, layers, "red-supergiant")


def helium_star() -> Progenitor:
    """4 M☉ and 4 R☉: such a core, stripped of its hydrogen."""
    layers = {1.6: _SILICON, 2.6: _OXYGEN, 4.0: _HELIUM}
    return hydrostatic_star([Component(2.6 * M_SUN, 4 * R_SUN, 3)], layers, "helium-star")


BUILTIN_PROGENITORS: dict[str, Callable[[], Progenitor]] = {
    "red-supergiant": red_supergiant,
    "helium-star": helium_star,
}


def hydrostatic_star(
    components: Sequence[Component], layers: Mapping[float, Mapping[str, float]], name: str
) -> Progenitor:
    """Around an iron core. `layers` gives the mass fractions out to so many solar masses."""
    surface = max(component.radius for component in components)
    # Even in ln r near the core, and in ln (R - r) near the surface.
    ratio = np.geomspace(_IRON_CORE_RADIUS / (surface - _IRON_CORE_RADIUS), 1e3, _ZONES + 1)
    radius = surface * ratio / (1 + ratio)
    centre, volume = (radius[:-1] + radius[1:]) / 2, shell_volume(radius)
    density = np.zeros(_ZONES)
    for mass, outermost, exponent in components:
        shape = np.maximum(outermost / centre - 1, 0.0) ** exponent
        density += shape * mass / (shape @ volume)
    enclosed = _IRON_CORE + np.cumsum(density * volume) - density * volume / 2

    layer = np.searchsorted(np.array(list(layers)[:-1]) * M_SUN, enclosed)
    names = dict.fromkeys(name for mixture in layers.values() for name in mixture)
    table = np.array([[mixture.get(name, 0.0) for mixture in layers.values()] for name in names])
    fractions = (table / table.sum(axis=0))[:, layer]

    weight = 1e3 * G * enclosed * density / centre**2
    pressure = weight[-1] * (surface - centre[-1]) / (components[-1].exponent + 1)
    pressure -= cumulative_trapezoid(weight[::-1], centre[::-1], initial=0)[::-1]
    species = [parse_species(name) for name in names]
    particles = [(1 + each.atomic_number) * AMU / each.mass for each in species] @ fractions
    temperature = _temperature(pressure, density * particles / AMU * K_BOLTZMANN)
    composition = dict(zip(names, fractions, strict=True))
    profile = Profile(radius, 0 * radius, density, composition, temperature, None, name)
    return Progenitor(profile, _IRON_CORE)


def _temperature(pressure: Floats, gas: Floats) -> Floats:
    """At which ionized gas, of pressure `gas` × T, and radiation have this `pressure`."""
    t = np.minimum(pressure / gas, (3 * pressure / A_RADIATION) ** 0.25)
    for _ in range(8):
        light = A_RADIATION * t**4 / 3
        t = t - (gas * t + light - pressure) / (gas + 4 * light / t)
    return t
