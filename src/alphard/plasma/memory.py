"""The time derivatives of the gas (eqs. 25 to 30), as linear functions of its new state.

Populations are shares of their element, so expansion drops out of them.
"""

from collections.abc import Sequence

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import K_BOLTZMANN
from alphard.base.differences import backward_weights
from alphard.plasma.blocks import nuclei_table
from alphard.plasma.gas import Gas
from alphard.plasma.state import Cells, GasMemory, PlasmaState


def thermal_energy(gas: Gas, cells: Cells, state: PlasmaState) -> Floats:
    particles = gas.charge_moment(cells, state, 1) + sum(cells.nuclei.values())
    return 1.5 * K_BOLTZMANN * state.temperature * particles


def stored_power(gas: Gas, cells: Cells, state: PlasmaState, every_level: bool = False) -> Floats:
    """erg/s/cm³ into heat, expansion and ionization, and with `every_level` into excitation."""
    if (memory := cells.memory) is None:
        return np.zeros_like(cells.heating)
    tables, element = gas.tables, gas.tables.superlevel_element
    energy = tables.ground_energy[tables.superlevel_ion]
    if every_level:
        energy = energy + tables.levels.superlevel_energy
    gain = memory.rate[element] * state.population - memory.population
    warming = memory.heat_rate * thermal_energy(gas, cells, state) - memory.heat
    return energy @ (gain * nuclei_table(tables, cells)[element]) + warming


def storage_slope(gas: Gas, cells: Cells, state: PlasmaState) -> Floats:
    """∂`stored_power`/∂ln T, with the heat capacity of ionization as it would be in LTE."""
    if cells.memory is None:
        return np.zeros_like(cells.heating)
    tables = gas.tables
    shares, energy = tables.ion_fractions(state.population), tables.ground_energy[:, np.newaxis]
    mean = np.add.reduceat(shares * energy, tables.element_start[:-1])[tables.ion_element]
    variance = np.sum(gas.ion_densities(cells, state) * (energy - mean) ** 2, axis=0)
    ionization = variance / (K_BOLTZMANN * state.temperature)
    return cells.memory.heat_rate * (thermal_energy(gas, cells, state) + ionization)


def gas_memory(gas: Gas, time: float, past: Sequence[tuple[Cells, PlasmaState]]) -> GasMemory:
    """The backward differences from one or two earlier steps."""
    rate, weights = backward_weights([then.expansion_time for then, _ in past], time)
    population, heat = np.zeros_like(past[0][1].population), np.zeros_like(past[0][0].heating)
    for weight, (then, state) in zip(weights, past, strict=True):
        population += weight * state.population
        # Without heating, t⁵ times the thermal energy density is constant.
        heat += weight * (then.expansion_time / time) ** 5 * thermal_energy(gas, then, state)
    rates = np.full((gas.tables.elements.size, heat.size), rate / time)
    shares = gas.normalized(np.maximum(population, 0.0))
    return GasMemory(rates, rate / time * shares, rate / time, np.maximum(heat, 0.0) / time)


def with_analytic_pairs(
    gas: Gas, memory: GasMemory, time: float, last: tuple[Cells, PlasmaState]
) -> GasMemory:
    """Replace the difference rule by the solution of eq. 29 for elements of two stages.

    With h = C₁ Δt, and C₂ linear in time, that solution is n₁ = n₀ + Δt (θ ṅ₁ + (1 - θ) ṅ₀) for
    θ = 1 / (1 - e⁻ʰ) - 1 / h. Unlike a constant C₂, this leaves the right ṅ₁ for the energy
    equation when h is large.
    """
    cells, state = last
    tables, step = gas.tables, time - cells.expansion_time
    pairs = np.diff(tables.element_start) == 2
    if cells.memory is None or state.relaxation is None or not pairs.any():
        return memory
    h = np.maximum(state.relaxation * step, 1e-3)
    theta = -1 / np.expm1(-h) - 1 / h
    element = tables.superlevel_element
    slope = cells.memory.rate[element] * state.population - cells.memory.population
    ahead = state.population + step * (1 - theta[element]) * slope
    rate = np.where(pairs[:, np.newaxis], 1 / (theta * step), memory.rate)
    analytic = rate[element] * gas.normalized(np.maximum(ahead, 0.0))
    population = np.where(pairs[element, np.newaxis], analytic, memory.population)
    return memory._replace(rate=rate, population=population)
