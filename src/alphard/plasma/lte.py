"""Matter in local thermodynamic equilibrium, where every absorbed photon is thermalized."""

from collections.abc import Sequence

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT, H_PLANCK, K_BOLTZMANN
from alphard.base.radiation import DARK, FrequencyGrid, Opacity, RadiationField, planck
from alphard.plasma.gas import Gas
from alphard.plasma.memory import storage_slope, stored_power
from alphard.plasma.state import COLDEST, HOTTEST, Cells, Ionization, PlasmaState, Update

TEMPERATURE_IMPORTANCE = 4.0**2  # emission goes as T⁴
LARGEST_TEMPERATURE_STEP = 0.2  # in ln T


def radiative_equilibrium(
    grid: FrequencyGrid, cells: Cells, temperature: Floats, opacity: Opacity, amplitude: Floats
) -> Floats:
    """One Newton step to the temperature at which thermal emission grows by `amplitude`.

    That is the factor with which the emission balances absorption and heating.
    """
    lines = opacity.line_emission / (C_LIGHT * cells.sobolev_time * grid.step)
    emission = opacity.emissivity + lines
    u = np.outer(H_PLANCK / K_BOLTZMANN * grid.frequency, 1 / temperature)
    slope = (grid.width @ (emission * u / -np.expm1(-u))) / (grid.width @ emission + DARK)
    limit = LARGEST_TEMPERATURE_STEP
    step = np.clip(np.log(amplitude) / np.maximum(slope, 1.0), -limit, limit)
    return np.clip(temperature * np.exp(step), COLDEST, HOTTEST)


class _ThermalMatter:
    """Matter whose only unknown is its temperature, and which holds no energy of its own."""

    grid: FrequencyGrid

    def unknowns(self, state: PlasmaState) -> Floats:
        return np.log(state.temperature)[np.newaxis]

    def remember(self, cells: Cells, past: Sequence[tuple[Cells, PlasmaState]]) -> Cells:
        return cells

    def stored_power(self, cells: Cells, state: PlasmaState) -> Floats:
        return np.zeros_like(cells.heating)

    def equilibrium(
        self, cells: Cells, state: PlasmaState, opacity: Opacity, field: RadiationField
    ) -> Update:
        temperature = radiative_equilibrium(
            self.grid, cells, state.temperature, opacity, field.amplitude
        )
        importance = np.full((1, temperature.size), TEMPERATURE_IMPORTANCE)
        return Update(
            state._replace(temperature=temperature), importance, np.zeros_like(temperature)
        )


class LTEPlasma(Gas, _ThermalMatter):
    """It holds heat and ionization only if its cells are given a memory."""

    def stored_power(self, cells: Cells, state: PlasmaState) -> Floats:
        return stored_power(self, cells, state)

    def storage_slope(self, cells: Cells, state: PlasmaState) -> Floats:
        return storage_slope(self, cells, state)

    def from_unknowns(self, cells: Cells, unknowns: Floats) -> PlasmaState:
        return self.lte(cells, np.clip(np.exp(unknowns[0]), COLDEST, HOTTEST))


class GreyPlasma(_ThermalMatter):
    """A constant absorption coefficient, in cm²/g: the matter of grey test problems."""

    def __init__(self, kappa: float, grid: FrequencyGrid) -> None:
        self.kappa, self.grid = kappa, grid

    def start(self, cells: Cells, temperature: Floats) -> PlasmaState:
        return PlasmaState(temperature, np.empty((0, temperature.size)))

    def focus(self, cells: Cells, state: PlasmaState) -> None:
        """There is nothing to choose."""

    def from_unknowns(self, cells: Cells, unknowns: Floats) -> PlasmaState:
        return self.start(cells, np.clip(np.exp(unknowns[0]), COLDEST, HOTTEST))

    def ionization(self, cells: Cells, state: PlasmaState) -> Ionization:
        no_ions = np.empty(0, dtype=np.int64)
        return Ionization(np.zeros_like(cells.density), no_ions, no_ions, state.population)

    def opacity(self, cells: Cells, state: PlasmaState) -> Opacity:
        absorption = np.tile(self.kappa * cells.density, (self.grid.size, 1))
        emissivity = absorption * planck(self.grid.frequency, state.temperature)
        none = np.zeros_like(absorption)
        return Opacity(absorption, none, emissivity, none, none, none)
