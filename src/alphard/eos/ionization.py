"""Gas that ionizes, without its radiation: Saha's equation, joined to the degenerate gas.

The free energy is that of ideal ions and electrons, plus what `stellar` adds to a fully ionized
ideal gas: degeneracy, relativity, pairs and the Coulomb energy. A bound electron also costs
4 kT ln(1 + ρ/ρ₀), which ionizes dense matter as that excess begins to count. One free energy thus
covers all states, and there is no seam.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.base.constants import A_RADIATION, AMU, H_PLANCK, K_BOLTZMANN, M_ELECTRON
from alphard.base.kernels import inline, kernel
from alphard.eos.electrons import LOWEST_DENSITY, LOWEST_TEMPERATURE
from alphard.eos.stellar import Mixture, state_at

_CRUSHING_DENSITY = 0.3  # ρ₀ in g/cm³, near which hydrogen atoms touch
_CRUSHING = 4  # a steeper rise would make the pressure fall with density
_LOG_QUANTUM_DENSITY = 1.5 * math.log(2 * math.pi * M_ELECTRON * K_BOLTZMANN / H_PLANCK**2)
_RARE = 1e-9  # stages below this share of the commonest are left out
_FEWEST_ELECTRONS = 1e-20  # per nucleus
# Cooler and thinner gas is ideal to 2e-5.
_IDEAL_TEMPERATURE, _IDEAL_DENSITY = 1e5, 1e-5
# The weights of ground terms as the subshells 1s to 3d and 4s fill, from no electron on.
_S, _P, _D = [2, 1], [6, 9, 4, 9, 6, 1], [10, 21, 28, 25, 6, 25, 28, 21, 10, 1]
_GROUND_WEIGHT = np.array([1, *_S, *_S, *_P, *_S, *_P, *_D, *_S])


class Elements(NamedTuple):
    """Every stage of some elements, the bare nucleus included."""

    start: Ints  # [element + 1] its neutral atom among the ions
    limit: Floats  # [ion] erg to remove the next electron
    stored: Floats  # [ion] erg spent to make it of the atom
    log_weights: Floats  # [ion] ln(2 g₊ / g)
    coulomb_weight: Floats  # [element] Z^(5/3)

    @classmethod
    def of(cls, limits: Mapping[int, Floats]) -> Self:
        """From each atomic number's ionization energies."""
        weight = [_GROUND_WEIGHT[np.minimum(np.arange(z, -1, -1), 30)] for z in limits]
        return cls(
            np.cumsum([0, *(z + 1 for z in limits)]),
            np.concatenate([np.append(chi, np.inf) for chi in limits.values()]),
            np.concatenate([np.append(0.0, np.cumsum(chi)) for chi in limits.values()]),
            np.concatenate([np.append(np.log(2 * g[1:] / g[:-1]), 0.0) for g in weight]),
            np.array(list(limits)) ** (5 / 3),
        )


class GasState(NamedTuple):
    """Per gram. Cold, neutral gas has no energy."""

    pressure: float
    energy: float
    heat_capacity: float  # ∂e/∂T
    pressure_by_density: float
    pressure_by_temperature: float
    electrons: float  # that are free


class _Sums(NamedTuple):
    """Per gram: the charge and the energy of ionization, and their spreads within each element."""

    free: float
    bound: float
    energy: float
    charge_variance: float
    covariance: float
    energy_variance: float


@inline
def saha_potential(density: float, temperature: float, electrons: float) -> float:
    """ln of the ratio of two stages, but for their weights and Boltzmann factor."""
    room = _LOG_QUANTUM_DENSITY + math.log(temperature**1.5 / (density * electrons))
    return room + _CRUSHING * math.log1p(density / _CRUSHING_DENSITY)


@kernel
def populate(
    elements: Elements, element: int, potential: float, coldness: float, share: Floats
) -> tuple[int, int]:
    """Fill `share` [ion] for the stages that count, and return their range. `coldness` is 1/kT."""
    first, last = elements.start[element], elements.start[element + 1] - 1
    limit, log_weights = elements.limit, elements.log_weights
    peak = first
    while peak < last and log_weights[peak] + potential > limit[peak] * coldness:
        peak += 1
    share[peak], total, low, high = 1.0, 1.0, peak, peak
    while high < last and share[high] > _RARE:
        rise = log_weights[high] + potential - limit[high] * coldness
        share[high + 1] = share[high] * math.exp(max(rise, -200.0))
        high += 1
        total += share[high]
    while low > first and share[low] > _RARE:
        low -= 1
        rise = log_weights[low] + potential - limit[low] * coldness
        share[low] = share[low + 1] * math.exp(max(-rise, -200.0))
        total += share[low]
    for ion in range(low, high + 1):
        share[ion] /= total
    return low, high + 1


@kernel
def gas_state(
    elements: Elements,
    table: Floats,
    nuclei: Floats,
    density: float,
    temperature: float,
    electrons: float,
    share: Floats,
) -> GasState:
    """`nuclei` [element] and the guess of the `electrons` are per gram; `share` [ion] is room.

    All is NaN beyond the hot or dense end of the electrons' `table`.
    """
    ions = charge = coulomb = 0.0
    for element, number in enumerate(nuclei):
        z = elements.start[element + 1] - elements.start[element] - 1
        ions, charge = ions + number, charge + z * number
        coulomb += elements.coulomb_weight[element] * number
    kt, crush = K_BOLTZMANN * temperature, _CRUSHING * density / (_CRUSHING_DENSITY + density)
    fewest = _FEWEST_ELECTRONS * ions
    electrons = min(max(electrons, fewest), charge)
    for attempt in range(100):
        potential = saha_potential(density, temperature, electrons)
        sums = _sums(elements, nuclei, ions, potential, 1 / kt, share)
        free = sums.free + fewest
        step = math.log(free / electrons) / (1 + sums.charge_variance / free)
        electrons *= math.exp(step if attempt < 10 else step / 2)
        if abs(step) < 1e-4:  # the rest is linear to 10⁻⁸
            break
    _, bound, stored, spread, covariance, energy_spread = sums
    bound, stored = bound + spread * step, stored - covariance * step

    damping = 1 / (1 + spread / electrons)
    freed_by_t = damping * (1.5 * spread + covariance / kt)  # by ln T
    freed_by_rho = damping * spread * (crush - 1)
    particles = ions + electrons + crush * bound
    pressure = density * kt * particles
    energy = 1.5 * kt * (ions + electrons) + stored
    heat = 1.5 * kt * (ions + electrons + freed_by_t) + energy_spread / kt
    heat += covariance * (1.5 - freed_by_t / electrons)
    by_density = kt * (
        particles + crush * (1 - crush / _CRUSHING) * bound + (1 - crush) * freed_by_rho
    )
    by_temperature = pressure + density * kt * (1 - crush) * freed_by_t

    is_ideal = temperature < _IDEAL_TEMPERATURE and density < _IDEAL_DENSITY
    mixture = Mixture(ions * AMU, charge * AMU, coulomb * AMU)
    if density * mixture.electrons > LOWEST_DENSITY and not is_ideal:
        warm = max(temperature, LOWEST_TEMPERATURE)  # below the table, the excess stays as it is
        full = state_at(table, density, warm, mixture)
        ideal, light = K_BOLTZMANN * warm * (ions + charge), A_RADIATION * warm**4
        pressure += full.pressure - light / 3 - density * ideal
        energy += full.energy - light / density - 1.5 * ideal
        by_density += full.pressure_by_density - ideal
        if warm == temperature:
            heat += full.heat_capacity * warm - 4 * light / density - 1.5 * ideal
            by_temperature += full.pressure_by_temperature * warm - 4 / 3 * light - density * ideal
    return GasState(
        pressure, energy, heat / temperature, by_density, by_temperature / temperature, electrons
    )


@inline
def _sums(
    elements: Elements,
    nuclei: Floats,
    ions: float,
    potential: float,
    coldness: float,
    share: Floats,
) -> _Sums:
    free = bound = energy = charge_variance = covariance = energy_variance = 0.0
    for element, number in enumerate(nuclei):
        if number < _RARE * ions:
            continue
        low, high = populate(elements, element, potential, coldness, share)
        atom, bare = elements.start[element], elements.start[element + 1] - 1
        charge = stored = 0.0
        for ion in range(low, high):
            charge += share[ion] * (ion - atom)
            stored += share[ion] * elements.stored[ion]
        free, energy = free + number * charge, energy + number * stored
        for ion in range(low, high):
            held = number * share[ion]
            more, dearer = ion - atom - charge, elements.stored[ion] - stored
            bound += held * (bare - ion)
            charge_variance += held * more * more
            covariance += held * more * dearer
            energy_variance += held * dearer * dearer
    return _Sums(free, bound, energy, charge_variance, covariance, energy_variance)
