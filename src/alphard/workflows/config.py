"""The configuration's schema: each key's type, unit, default and meaning."""

from dataclasses import fields
from typing import Any, Self

from pydantic import model_validator

from alphard.base.errors import InputError
from alphard.base.units import TIME, VELOCITY, WAVELENGTH
from alphard.coupling.devices import Acceleration, Devices
from alphard.coupling.settings import Detail, Settings
from alphard.hydro.explosion import Resolution
from alphard.hydro.ignition import Front, Mode
from alphard.hydro.star import WhiteDwarf
from alphard.plasma.exchange import ChargeExchange
from alphard.plasma.nlte import RateEquations
from alphard.transport.operators import Operator
from alphard.workflows.cube_config import Cube
from alphard.workflows.encounter import Encounter
from alphard.workflows.explosion_3d_config import Hydro3D
from alphard.workflows.flow_config import Flow, Progenitor
from alphard.workflows.values import (
    DENSITY,
    SECONDS,
    TEMPERATURE,
    BinWidth,
    CentralDensity,
    CoreTemperature,
    Count,
    Duration,
    Fraction,
    FuelDensity,
    Ions,
    Isotopes,
    Luminosity,
    Mass,
    MassOpacity,
    Name,
    Names,
    Number,
    Section,
    Time,
    Times,
    Velocity,
    Wavelength,
    key,
)
from alphard.workflows.wind_config import Wind

_DEFAULT = Settings()
_CENTRAL_DENSITY = 2.6e9  # g/cm³, near which carbon ignites in an accreting white dwarf


class Model(Section):
    source: Name | None = key(None, "A built-in model or a model file")


class Star(Section):
    central_density: CentralDensity | None = key(None, "Of the white dwarf; or give its mass")
    mass: Mass | None = key(None, "Of the white dwarf; or give its central density")
    temperature: CoreTemperature = key(
        TEMPERATURE.format(WhiteDwarf.temperature), "Of its degenerate core"
    )
    carbon: Number = key(WhiteDwarf.carbon, "Its share of carbon and oxygen, by mass", ge=0.1, le=1)
    metallicity: Number = key(
        WhiteDwarf.metallicity, "At birth, relative to the Sun's", ge=0, le=10
    )

    @model_validator(mode="before")
    @classmethod
    def _has_one_measure(cls, values: Any) -> Any:
        given = [name for name in ("central_density", "mass") if values.get(name) is not None]
        if len(given) > 1:
            raise InputError("give central_density or mass, not both: each fixes the other")
        return values if given else {**values, "central_density": DENSITY.format(_CENTRAL_DENSITY)}


class Explosion(Section):
    mode: Mode = key(Front.mode, "delayed-detonation, deflagration or detonation")
    transition_density: FuelDensity = key(
        DENSITY.format(Front.transition_density),
        "Of the fuel, at which a delayed detonation begins",
    )
    sound_fraction: Number = key(
        Front.sound_fraction, "The flame's least speed, over that of sound", ge=0, le=0.5
    )
    buoyancy: Number = key(
        Front.buoyancy, "C in the flame's buoyant speed, C sqrt(A g L)", ge=0, le=2
    )
    zones: Count = key(Resolution.zones, "Zones of the hydrodynamics", ge=64, le=10_000)
    network: Isotopes = key(
        Resolution.network, "For the yields: small, medium, large, and isotopes such as Fe52-60"
    )
    hydro_network: Isotopes = key(Resolution.hydro_network, "The same, within the hydrodynamics")
    until: Duration = key(
        SECONDS.format(Resolution.until), "When the ejecta count as expanding freely"
    )


class Atoms(Section):
    sources: Names = key(
        [], "Atomic data sets, files, folders or archives; each overrides the earlier ones"
    )
    resolution: Number = key(1.0, "Multiplies each ion's number of super-levels", gt=0, le=100)
    full_ions: Ions = key([], "Ions to solve level by level, such as Si II")


class Plasma(Section):
    rates: RateEquations = key(
        _DEFAULT.rates,
        "Time derivatives: reduced (of each ion), implicit (of each level) or stationary",
    )
    charge_exchange: ChargeExchange = key(
        _DEFAULT.charge_exchange, "Between ions and atoms: selected, all or none"
    )


class Gamma(Section):
    times: Times = key(
        [], "Epochs of the deposition and the gamma-ray spectra; a light curve needs none"
    )
    packets: Count = key(_DEFAULT.gamma_packets, "Monte Carlo packets per epoch", ge=16, lt=2**53)
    seed: Count = key(_DEFAULT.seed, "Seed of the random numbers", ge=0, lt=2**63)
    positron_opacity: MassOpacity | None = key(
        None, "Lets positrons travel, as in 10 cm2/g; otherwise they heat where they are made"
    )


class Lightcurve(Section):
    until: Time = key("60 d", "The observer's time at which the light curve ends")
    lte: bool = key(_DEFAULT.lte, "Assume LTE instead of solving the rate equations")
    earliest_start: Time = key(
        TIME.format(_DEFAULT.earliest_start),
        "A younger model coasts to this age with its heat trapped",
    )


class Spectrum(Section):
    times: Times = key([], "The observer's times of the detailed spectra")
    luminosity: Luminosity | None = key(
        None, "Makes them stationary; otherwise a light curve gives the time terms"
    )
    inner_velocity: Velocity | None = key(None, "Of an opaque core, in a stationary spectrum")
    lte: bool = key(False, "Assume LTE instead of solving the rate equations")
    zones: Count = key(Detail.zones, "Radial zones", ge=4, le=10_000)
    bin_width: BinWidth = key(
        VELOCITY.format(Detail.bin_width), "Width of a frequency bin, as a velocity"
    )
    tolerance: Fraction = key(Detail.tolerance, "Largest estimated error")
    max_iterations: Count = key(
        Detail.max_iterations, "Iterations before a spectrum is flagged as not converged", ge=1
    )

    @model_validator(mode="after")
    def _is_posed(self) -> Self:
        if not self.times:
            raise InputError("no times are given", hint="Write them like 18d, or 10d,20d.")
        if self.inner_velocity is not None and self.luminosity is None:
            raise InputError("an inner velocity needs the luminosity that shines through it")
        return self


class Grid(Section):
    zones: Count = key(_DEFAULT.zones, "Radial zones", ge=4, le=10_000)
    time_step: Fraction = key(_DEFAULT.time_step, "Time step, in ln t")
    bin_width: BinWidth = key(
        VELOCITY.format(_DEFAULT.bin_width), "Width of a frequency bin, as a velocity"
    )
    shortest_wavelength: Wavelength = key(
        WAVELENGTH.format(_DEFAULT.shortest_wavelength), "Blue end of the frequency grid"
    )
    longest_wavelength: Wavelength = key(
        WAVELENGTH.format(_DEFAULT.longest_wavelength), "Red end of the frequency grid"
    )

    @model_validator(mode="after")
    def _spans_a_spectrum(self) -> Self:
        if self.longest_wavelength < 2 * self.shortest_wavelength:
            raise InputError(
                f"longest_wavelength, {WAVELENGTH.format(self.longest_wavelength)}, must be at "
                f"least twice shortest_wavelength, {WAVELENGTH.format(self.shortest_wavelength)}"
            )
        return self


class Solver(Section):
    tolerance: Fraction = key(_DEFAULT.tolerance, "Largest estimated error of a time step")
    energy_tolerance: Fraction = key(
        _DEFAULT.energy_tolerance, "Largest energy imbalance of a time step"
    )
    max_iterations: Count = key(
        _DEFAULT.max_iterations, "Iterations before a time step is halved", ge=1
    )
    max_halvings: Count = key(
        _DEFAULT.max_halvings,
        "Halvings before a time step is flagged as not converged",
        ge=0,
        le=20,
    )


class Ali(Section):
    operator: Operator = key(Devices.operator, "Λ*: diagonal, two-stream or tridiagonal")
    thermalization_average: bool = key(
        Devices.thermalization_average, "Sum Λ* over a thermalization depth, ever less of it"
    )
    case_a: bool = key(Devices.case_a, "Anticipate the change of the other continua")
    case_b: bool = key(Devices.case_b, "Solve for each continuum's own trapped light")
    predictor_corrector: bool = key(
        Devices.predictor_corrector, "In case A, predict from the last two changes"
    )
    leading_elements: bool = key(
        Devices.leading_elements, "Solve each zone's main element before the others"
    )
    net_rates: bool = key(Devices.net_rates, "Leave the light trapped in a line out of its rates")
    level_locking: bool = key(
        Devices.level_locking, "Correct an ion's excited levels together until near convergence"
    )
    two_level_atom: bool = key(
        Devices.two_level_atom, "Let transport scatter in the lines from ground levels"
    )
    redistribution: bool = key(Devices.redistribution, "Balance all zones' emission at once")
    largest_change: Fraction | None = key(
        Devices.largest_change, "Of a zone's emission and temperature in one iteration"
    )
    acceleration: Acceleration = key(Devices.acceleration, "anderson, ng or none")


class Config(Section):
    """An explosion, a light curve and spectra are computed if their sections are present."""

    model: Model = Model()
    star: Star | None = None
    explosion: Explosion | None = None
    hydro3d: Hydro3D | None = None
    progenitor: Progenitor | None = None
    flow: Flow | None = None
    lightcurve: Lightcurve | None = None
    spectrum: Spectrum | None = None
    cube: Cube | None = None
    encounter: Encounter | None = None
    wind: Wind | None = None
    gamma: Gamma = Gamma()
    atoms: Atoms = Atoms()
    plasma: Plasma = Plasma()
    grid: Grid = Grid()
    solver: Solver = Solver()
    ali: Ali = Ali()

    def in_use(self) -> dict[str, dict[str, Any]]:
        """The sections and keys that bear on this run, as they are written."""
        tables = {name: table for name, table in self.model_dump().items() if table is not None}
        if self.wind:
            return {"wind": tables["wind"], "atoms": {"sources": tables["atoms"]["sources"]}}
        if self.encounter:
            return {"model": tables["model"], "encounter": tables["encounter"]}
        unused = {"model"} if self.explosion or self.progenitor else set()
        if not (self.lightcurve or self.spectrum or self.flow):
            tables["grid"] = {"zones": tables["grid"]["zones"]}
            unused |= {"atoms", "plasma", "solver", "ali"}
            if self.explosion and not self.gamma.times:
                unused |= {"gamma", "grid"}
        return {name: table for name, table in tables.items() if name not in unused}

    def explosion_settings(self) -> tuple[WhiteDwarf, Front, Resolution]:
        values = dict(self.explosion or {})
        front = {field.name: values.pop(field.name) for field in fields(Front)}
        return WhiteDwarf(**dict(self.star or {})), Front(**front), Resolution(**values)

    def settings(self) -> Settings:
        values = dict(self.grid) | dict(self.solver) | dict(self.plasma)
        values |= dict(self.lightcurve or {})
        values.pop("until", None)
        return Settings(
            **values,
            devices=Devices(**dict(self.ali)),
            gamma_packets=self.gamma.packets,
            seed=self.gamma.seed,
            positron_opacity=self.gamma.positron_opacity,
        )


SECTIONS: dict[str, type[Section]] = {
    "wind": Wind,
    "model": Model,
    "star": Star,
    "explosion": Explosion,
    "hydro3d": Hydro3D,
    "progenitor": Progenitor,
    "flow": Flow,
    "lightcurve": Lightcurve,
    "spectrum": Spectrum,
    "cube": Cube,
    "encounter": Encounter,
    "gamma": Gamma,
    "atoms": Atoms,
    "plasma": Plasma,
    "grid": Grid,
    "solver": Solver,
    "ali": Ali,
}
