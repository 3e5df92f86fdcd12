"""A block's balance of heat and charge in a fixed radiation field, and its solution."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from alphard.atoms.data import COLLISION_TEMPERATURES
from alphard.base.arrays import Floats, Ints
from alphard.base.constants import H_PLANCK, K_BOLTZMANN
from alphard.base.radiation import FrequencyGrid, RadiationField, planck
from alphard.base.simd import WIDTH, zero_lanes
from alphard.plasma.blocks import Block
from alphard.plasma.bound_free import bound_free_rates, thermal_electrons
from alphard.plasma.electrons import free_free_absorption
from alphard.plasma.exchange import ChargeExchange, exchange_rates
from alphard.plasma.gas import FEWEST_ELECTRONS
from alphard.plasma.lines import LineFlows, line_flows
from alphard.plasma.lte import LARGEST_TEMPERATURE_STEP
from alphard.plasma.nonthermal import Degradation
from alphard.plasma.rate_equations import Past, Trial, Workspace, solve_populations
from alphard.plasma.rates import Rates, excite_by_fast_electrons, per_particle
from alphard.plasma.state import COLDEST, HOTTEST, Cells, PlasmaState
from alphard.plasma.targets import Excitations

_PROBE = 1e-4  # in ln T and ln n_e, for the Jacobian
_LINEAR = 0.03  # a Newton step in both that needs no second one
_NEWTON_STEPS = 6


class Surroundings(NamedTuple):
    """What the ions of all cells are exposed to, and how their equations are posed."""

    grid: FrequencyGrid
    field: RadiationField
    electrons: Floats
    charge_squared: Floats
    fast: Degradation
    excitations: Excitations
    implicit: bool
    charge_exchange: ChargeExchange
    net_rates: bool


class Balance:
    """The errors of a block's heat and charge balance, in a fixed radiation field.

    Lines and continua are summed once, together with their slopes in temperature, so that a
    trial costs only the solution of the rate equations.
    """

    def __init__(
        self, block: Block, cells: Cells, state: PlasmaState, surroundings: Surroundings
    ) -> None:
        tables, (grid, field, electrons, charge_squared, fast, *_) = block.tables, surroundings
        self._block, self._chains = block, block.chains(cells)
        self.temperature, self._electrons = block.take(state.temperature), block.take(electrons)
        self._heating = block.take(cells.heating)
        self.population = block.empty_population()
        superlevels, entries = self.population.shape[0], int(block.matrix_start[-1])
        self._work = Workspace.of(tables.ions)
        self._atoms = block.take(np.sum(list(cells.nuclei.values()), axis=0))
        self._past = Past(zero_lanes(block.element.size), zero_lanes(superlevels), False)
        self._heat_rate = 0.0
        if cells.memory is not None:
            rate, remembered, self._heat_rate, heat = cells.memory
            self._past = Past(
                block.take(rate[block.element]), block.take(remembered), surroundings.implicit
            )
            self._heating += block.take(heat)
        self.traffic = zero_lanes(superlevels)

        intensity, response, amplitude = (block.take(values) for values in field[:3])
        anticipated = zero_lanes(0) if field.anticipated is None else block.take(field.anticipated)
        occupation = block.occupation(self._chains, self.temperature, block.take(state.population))
        self._rates = rates = Rates(
            occupation,
            block.matrix_start,
            LineFlows(zero_lanes(entries, 2), zero_lanes(superlevels, 2)),
            zero_lanes(entries),
            zero_lanes(superlevels, 5),
            block.take(fast.ionization),
            exchange_rates(block, occupation, self.temperature, surroundings.charge_exchange),
        )
        line_flows(
            tables.lines,
            tables.levels,
            block.lines,
            cells.expansion_time,
            block.resonant(cells, occupation),
            intensity,
            amplitude,
            surroundings.net_rates,
            rates.lines,
        )
        if cells.stretching is not None:  # light then sweeps through the lines that much faster
            for flows in rates.lines:
                flows *= block.take(cells.stretching)
        per_particle(
            tables.ions,
            self._chains,
            tables.log_collision_strength,
            *_collision_interpolation(self.temperature),
            rates,
            self.traffic,
        )
        excite_by_fast_electrons(
            tables.ions,
            tables.levels,
            self._chains,
            surroundings.excitations,
            block.take(fast.excitation),
            rates,
        )
        bound_free_rates(
            tables.ions,
            tables.continua,
            self._chains,
            occupation,
            thermal_electrons(grid, self.temperature, self._electrons),
            (intensity, response, amplitude, anticipated),
            grid.step,
            rates.continua,
        )

        kappa = free_free_absorption(
            grid.frequency, self.temperature, self._electrons, block.take(charge_squared)
        )
        if cells.grey is not None:
            kappa += block.take(cells.grey)
        emission = kappa * planck(grid.frequency, self.temperature)
        u = np.outer(H_PLANCK / K_BOLTZMANN * grid.frequency, 1 / self.temperature)
        self._free_free = 4 * np.pi * grid.width @ (kappa * intensity - emission)
        self._free_free_slope = -4 * np.pi * grid.width @ (emission * u / -np.expm1(-u))

    def __call__(self, warming: Floats, ionizing: Floats) -> Floats:
        """Net heating and ln of the charge imbalance, when ln T and ln n_e rise by these."""
        temperature = self.temperature * np.exp(warming)
        electrons = self._electrons * np.exp(ionizing)
        cooling = (1 / temperature - 1 / self.temperature) / K_BOLTZMANN
        self._trial = Trial(temperature, np.sqrt(temperature), electrons, cooling)
        heat, freed = self._solve(self._past, self.population)
        heat += (self._free_free + self._free_free_slope * warming) * np.exp(2 * ionizing)
        heat -= self._heat_rate * 1.5 * K_BOLTZMANN * temperature * (self._atoms + electrons)
        return np.array([heat + self._heating, np.log(freed / electrons)])

    def relaxation(self) -> Floats:
        """Of each element's lowest two stages, [element, lane]: C₁ of eq. 30 in the last trial."""
        rates = np.zeros((self._block.tables.elements.size, WIDTH))
        rates[self._block.element] = self._work.relaxation[: self._block.element.size]
        return rates

    def reduction_error(self, importance: Floats) -> Floats:
        """The root mean square change of the last populations when every level is implicit."""
        if self._past.every_level or not self._heat_rate:
            return np.zeros(WIDTH)
        implicit = self._block.empty_population()
        self._solve(self._past._replace(every_level=True), implicit)
        change = (implicit - self.population) / np.maximum(implicit, self.population)
        return np.sqrt(np.sum(importance * change**2, axis=0))

    def _solve(self, past: Past, population: Floats) -> tuple[Floats, Floats]:
        """Fill `population`. Returns the ions' heat, and the density of the electrons freed."""
        tables, heat = self._block.tables, np.empty(WIDTH)
        solve_populations(
            tables.ions,
            tables.levels,
            tables.continua,
            self._chains,
            self._rates,
            past,
            self._trial,
            self._work,
            population,
            heat,
        )
        freed = self._block.normalize(self._chains, population)
        return heat, freed + FEWEST_ELECTRONS * self._atoms


def _collision_interpolation(temperature: Floats) -> tuple[Floats, Ints]:
    """Linear weights [node, lane] in ln T, and the tabulated temperatures that they belong to."""
    nodes = np.arange(COLLISION_TEMPERATURES.size)
    position = np.interp(np.log(temperature), np.log(COLLISION_TEMPERATURES), nodes)
    weights = np.maximum(1 - np.abs(position - nodes[:, np.newaxis]), 0.0)
    used = np.flatnonzero(weights.any(axis=1))
    return weights[used], used


def newton(balance: Callable[[Floats, Floats], Floats], temperature: Floats) -> Floats:
    """The temperature that zeroes `balance`, which is left evaluated there.

    The step in temperature always follows the sign of the net heating, so that a cell leaves a
    thermally unstable state as real gas would.
    """
    coldest = np.maximum(np.log(COLDEST / temperature), -LARGEST_TEMPERATURE_STEP)
    hottest = np.minimum(np.log(HOTTEST / temperature), LARGEST_TEMPERATURE_STEP)
    warming, ionizing = np.zeros(WIDTH), np.zeros(WIDTH)
    error = balance(warming, ionizing)
    for _ in range(_NEWTON_STEPS):
        heat_t, charge_t = (balance(warming + _PROBE, ionizing) - error) / _PROBE
        heat_n, charge_n = (balance(warming, ionizing + _PROBE) - error) / _PROBE
        charge_n = np.minimum(charge_n, -0.5)
        heat = error[0] - heat_n * error[1] / charge_n
        slope = np.abs(heat_t - heat_n * charge_t / charge_n) + 1e-300
        step_t = np.clip(warming + heat / slope, coldest, hottest) - warming
        step_n = np.clip(-(error[1] + charge_t * step_t) / charge_n, -3.0, 3.0)
        warming, ionizing = warming + step_t, ionizing + step_n
        error = balance(warming, ionizing)
        if np.all(np.maximum(np.abs(step_t), np.abs(step_n)) < _LINEAR):
            break
    return temperature * np.exp(warming)
