"""The conditions imposed on a list of cells, and the state that they take."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from alphard.base.arrays import Floats, Ints
from alphard.base.radiation import Opacity, RadiationField

# Cells without enough coolants, or without any heating, stop at these temperatures.
COLDEST = 1500.0
HOTTEST = 1e6


class GasMemory(NamedTuple):
    """Earlier steps, as: what X gains per second = `rate` × X - the array given here for X."""

    rate: Floats  # [element, cell]
    population: Floats  # [super-level, cell]
    heat_rate: float
    heat: Floats  # [cell] of the thermal energy density, with the work of expansion counted


class Cells(NamedTuple):
    expansion_time: float  # dr/dv, which in free expansion is the age
    density: Floats  # [cell] g/cm³
    nuclei: dict[int, Floats]  # atomic number → [cell] per cm³
    heating: Floats  # [cell] erg/s/cm³ deposited by fast electrons
    memory: GasMemory | None = None  # without one, the gas is stationary
    grey: Floats | None = None  # [cell] 1/cm of thermal absorption, which makes an opaque core
    stretching: Floats | None = (
        None  # [cell] the velocity gradient times `expansion_time`, if not 1
    )

    @property
    def sobolev_time(self) -> Floats | float:
        """dr/dv of each cell."""
        return self.expansion_time / (1.0 if self.stretching is None else self.stretching)


class PlasmaState(NamedTuple):
    temperature: Floats  # [cell]
    population: Floats  # [super-level, cell] share of its element
    relaxation: Floats | None = None  # [element, cell] 1/s, of the ionization; once it is solved


class Update(NamedTuple):
    """The state in equilibrium with a radiation field."""

    state: PlasmaState
    importance: Floats  # [unknown, cell] weight of each unknown in the cell's mean square error
    reduction_error: Floats  # [cell] how far the populations are from a fully implicit solution


class Ionization(NamedTuple):
    electron_density: Floats  # [cell]
    element: Ints  # [ion] atomic number
    charge: Ints  # [ion]
    fraction: Floats  # [ion, cell] of the element


class Plasma(Protocol):
    """A model of the matter. The iteration sees its state only as logarithmic unknowns."""

    def start(self, cells: Cells, temperature: Floats) -> PlasmaState:
        """A first guess."""

    def focus(self, cells: Cells, state: PlasmaState) -> None:
        """Choose what needs solving in a step that begins from `state`."""

    def remember(self, cells: Cells, past: Sequence[tuple[Cells, PlasmaState]]) -> Cells:
        """`cells` with the memory of one or two earlier steps, if this matter has any."""

    def stored_power(self, cells: Cells, state: PlasmaState) -> Floats:
        """What goes into the gas's heat, ionization and expansion, in erg/s/cm³."""

    def opacity(self, cells: Cells, state: PlasmaState) -> Opacity: ...

    def ionization(self, cells: Cells, state: PlasmaState) -> Ionization: ...

    def equilibrium(
        self, cells: Cells, state: PlasmaState, opacity: Opacity, field: RadiationField
    ) -> Update:
        """The response to `field`, which was found from `state` and its `opacity`."""

    def unknowns(self, state: PlasmaState) -> Floats:
        """As [unknown, cell]; the first is ln T."""

    def from_unknowns(self, cells: Cells, unknowns: Floats) -> PlasmaState: ...
