"""The numerical choices of light curves and of detailed spectra."""

from dataclasses import dataclass, field

from alphard.base.constants import ANGSTROM, DAY, KM
from alphard.coupling.devices import Devices
from alphard.model.cube import Ejecta3D
from alphard.model.ejecta import Ejecta
from alphard.montecarlo.directions import Direction
from alphard.plasma.exchange import ChargeExchange
from alphard.plasma.nlte import RateEquations

ROOTS = 33


@dataclass(frozen=True)
class Settings:
    """In CGS. docs/validation.md gives the accuracy that these defaults buy."""

    lte: bool = False
    rates: RateEquations = "reduced"  # what has a time derivative in NLTE
    charge_exchange: ChargeExchange = "selected"
    zones: int = 48
    bin_width: float = 800 * KM  # of a frequency bin, as a velocity
    shortest_wavelength: float = 50 * ANGSTROM
    longest_wavelength: float = 3e5 * ANGSTROM
    time_step: float = 0.08  # in ln t
    earliest_start: float = 1 * DAY  # a younger model coasts to this age with its heat trapped
    tolerance: float = 0.02  # of a step's error estimate, a root mean square in populations and T⁴
    energy_tolerance: float = 2e-3  # of a step's energy balance
    max_iterations: int = 60
    max_halvings: int = 2  # of a step that does not converge, before it is flagged
    gamma_packets: int = 100_000  # per epoch
    seed: int = 1
    positron_opacity: float | None = None  # without one, positrons heat where they are made
    devices: Devices = field(default_factory=Devices)


@dataclass(frozen=True)
class Detail:
    """What a detailed spectrum takes in the place of the light curve's settings."""

    lte: bool = False
    zones: int = 90
    bin_width: float = 86 * KM  # 30,000 frequencies
    tolerance: float = 0.02
    max_iterations: int = 200


@dataclass(frozen=True)
class Shape:
    """How a model is laid on a Cartesian mesh, in CGS. docs/three-dimensions.md explains it."""

    cells: int | None = None  # along an axis; otherwise those of a 3-D model, or `ROOTS`
    axis_ratio: float = 1.0  # polar over equatorial
    nickel_offset: tuple[float, float, float] = (0.0, 0.0, 0.0)
    halvings: int = 0  # of the cells in the inner half, then in the inner half of that
    torch: int = 0  # how often it may halve a cell
    symmetries: bool = True  # whether cells that mirror each other are solved once
    memory: float | None = None  # bytes that a run may take; otherwise the machine's

    def roots(self, model: Ejecta | Ejecta3D) -> int:
        return self.cells or (model.mesh.roots if isinstance(model, Ejecta3D) else ROOTS)

    def hides_detail(self, model: Ejecta | Ejecta3D) -> bool:
        """Whether finer cells would hold more of the model."""
        return isinstance(model, Ejecta) or self.roots(model) < model.mesh.roots


@dataclass(frozen=True)
class Sight:
    """Who looks at three-dimensional ejecta. The results' spectrum is that of the first."""

    directions: tuple[Direction, ...]
    precision: float | None = None  # of the polarization in a bin, if that is wanted
