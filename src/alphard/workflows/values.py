"""The kinds of value that a configuration holds: how each is read, checked and written."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from alphard.atoms.records import Ion
from alphard.base.constants import C_LIGHT, KM, M_SUN
from alphard.base.errors import InputError
from alphard.base.units import TIME, VELOCITY, WAVELENGTH, Dimension
from alphard.hydro.flame import QUENCHING_DENSITY
from alphard.hydro.star import COLDEST, HIGHEST_CENTRAL_DENSITY, HOTTEST, LOWEST_CENTRAL_DENSITY
from alphard.nuclear.isotopes import parse_isotopes

DENSITY = Dimension("density", "g/cm3", 1.0, "2e7g/cm3")
MASS = Dimension("mass", "Msun", M_SUN, "1.05Msun")
TEMPERATURE = Dimension("temperature", "K", 1.0, "1e8K")
SECONDS = Dimension("time", "s", 1.0, "100s")
LUMINOSITY = Dimension("luminosity", "erg/s", 1.0, "1e43erg/s or 2.5e9Lsun")
OPACITY = Dimension("opacity", "cm2/g", 1.0, "10cm2/g")


def _positive(dimension: Dimension, value: object) -> float:
    if not (number := dimension.parse(value)) > 0:
        raise InputError(f"must be positive, not {value}")
    return number


def within(dimension: Dimension, lowest: float, highest: float, value: object) -> float:
    if not lowest <= (number := dimension.parse(value)) <= highest:
        span = f"{lowest / dimension.scale:g} and {highest / dimension.scale:g} {dimension.unit}"
        raise InputError(f"must lie between {span}, not {value}")
    return number


def _isotopes(value: Any) -> str:
    entries = _as_list(value)
    if not all(isinstance(entry, str) for entry in entries):
        raise InputError(f"must name a network or isotopes, not {value!r}")
    parse_isotopes(entries)
    return " ".join(entries)


def _ion(value: object) -> str:
    return str(Ion.parse(str(value)))


def _number(value: object) -> object:
    """Lets `1e6` be a count, but not `true`."""
    if isinstance(value, bool):
        raise InputError(f"must be a number, not {str(value).lower()}")
    if isinstance(value, str) and not value.isdecimal():
        try:
            return float(value)
        except ValueError:
            raise InputError(f"must be a number, not {value!r}") from None
    return value


def _name(value: object) -> object:
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise InputError(f"must be a name or a path, not {value!r}")
    return str(value)


def _as_list(value: Any) -> Any:
    return list(value) if np.iterable(value) and not isinstance(value, str | dict) else [value]


def _split(value: Any) -> Any:
    if isinstance(value, str):
        return [part for part in value.split(",") if part.strip()]
    return _as_list(value)


def _in_order(times: list[float]) -> list[float]:
    return sorted(set(times))


def _usable_bin_width(velocity: float) -> float:
    if not 10 * KM <= velocity <= C_LIGHT / 3:
        raise InputError(f"must lie between 10 km/s and c/3, not {VELOCITY.format(velocity)}")
    return velocity


Time = Annotated[float, BeforeValidator(partial(_positive, TIME)), PlainSerializer(TIME.format)]
Wavelength = Annotated[
    float, BeforeValidator(partial(_positive, WAVELENGTH)), PlainSerializer(WAVELENGTH.format)
]
BinWidth = Annotated[
    float,
    BeforeValidator(partial(_positive, VELOCITY)),
    AfterValidator(_usable_bin_width),
    PlainSerializer(VELOCITY.format),
]
Velocity = Annotated[
    float, BeforeValidator(partial(_positive, VELOCITY)), PlainSerializer(VELOCITY.format)
]
Luminosity = Annotated[
    float, BeforeValidator(partial(_positive, LUMINOSITY)), PlainSerializer(LUMINOSITY.format)
]
MassOpacity = Annotated[
    float, BeforeValidator(partial(_positive, OPACITY)), PlainSerializer(OPACITY.format)
]
Times = Annotated[list[Time], BeforeValidator(_split), AfterValidator(_in_order)]
Ions = Annotated[list[Annotated[str, BeforeValidator(_ion)]], BeforeValidator(_split)]
Count = Annotated[int, BeforeValidator(_number)]
Fraction = Annotated[float, Field(gt=0, le=1), BeforeValidator(_number)]
Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[list[Name], BeforeValidator(_as_list)]
Number = Annotated[float, BeforeValidator(_number)]
Isotopes = Annotated[str, BeforeValidator(_isotopes)]
Mass = Annotated[float, BeforeValidator(partial(_positive, MASS)), PlainSerializer(MASS.format)]
CentralDensity = Annotated[
    float,
    BeforeValidator(partial(within, DENSITY, LOWEST_CENTRAL_DENSITY, HIGHEST_CENTRAL_DENSITY)),
    PlainSerializer(DENSITY.format),
]
FuelDensity = Annotated[
    float,
    BeforeValidator(partial(within, DENSITY, QUENCHING_DENSITY, HIGHEST_CENTRAL_DENSITY)),
    PlainSerializer(DENSITY.format),
]
CoreTemperature = Annotated[
    float,
    BeforeValidator(partial(within, TEMPERATURE, COLDEST, HOTTEST)),
    PlainSerializer(TEMPERATURE.format),
]
Duration = Annotated[
    float, BeforeValidator(partial(within, SECONDS, 10.0, 300.0)), PlainSerializer(SECONDS.format)
]


def key(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)
