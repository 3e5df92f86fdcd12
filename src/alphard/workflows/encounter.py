"""The section [encounter] of a configuration, its presets, and its stage."""

from functools import partial
from typing import Annotated, Any, Self

import xarray as xr
from pydantic import BeforeValidator, PlainSerializer, model_validator

from alphard.base.errors import InputError
from alphard.base.progress import Listener
from alphard.base.units import Dimension
from alphard.model.ejecta import Ejecta
from alphard.radhydro.cartesian import encounter
from alphard.results.encounter import encounter_dataset
from alphard.workflows.values import (
    DENSITY,
    LUMINOSITY,
    TEMPERATURE,
    Count,
    Mass,
    MassOpacity,
    Section,
    Time,
    key,
    within,
)

LENGTH = Dimension("length", "cm", 1.0, "1e17cm or 0.03pc")

PRESETS: dict[str, dict[str, Any]] = {
    "cloud": {"model": {"source": "snia"}, "encounter": {}},
    "companion": {
        "model": {"source": "snia"},
        "encounter": {
            "radiation": "grey",
            "distance": "2e13 cm",
            "radius": "8e12 cm",
            "mass": "1 Msun",
            "ambient_density": "1e-12 g/cm3",
            "temperature": "5000 K",
            "luminosity": "0 erg/s",
            "until": "0.6 d",
        },
    },
}

_SOURCES = ("Hydrogen: recombination after Hui & Gnedin (1997), collisions after Cen (1992)",)
_FARTHEST = 10  # radii: beyond, the cloud would span too few cells


def _read(dimension: Dimension, lowest: float, highest: float) -> BeforeValidator:
    return BeforeValidator(partial(within, dimension, lowest, highest))


Length = Annotated[float, _read(LENGTH, 1e10, 1e20), PlainSerializer(LENGTH.format)]
Density = Annotated[float, _read(DENSITY, 1e-30, 1), PlainSerializer(DENSITY.format)]
Warmth = Annotated[float, _read(TEMPERATURE, 10, 1e7), PlainSerializer(TEMPERATURE.format)]
Colour = Annotated[float, _read(TEMPERATURE, 5e3, 1e6), PlainSerializer(TEMPERATURE.format)]
Power = Annotated[float, _read(LUMINOSITY, 0, 1e47), PlainSerializer(LUMINOSITY.format)]


class Encounter(Section):
    radiation: encounter.Radiation = key(
        "hydrogen", "hydrogen, in three groups with three levels; or grey, in LTE"
    )
    distance: Length = key("1e17 cm", "From the supernova to the centre of the cloud or companion")
    radius: Length = key("3e16 cm", "Of the cloud, a uniform ball")
    mass: Mass = key("0.2 Msun", "Of the cloud")
    ambient_density: Density = key("1e-21 g/cm3", "Of the gas around both")
    temperature: Warmth = key("100 K", "Of all matter at the start")
    luminosity: Power = key("1e41 erg/s", "Emitted by the ejecta, in proportion to their mass")
    colour_temperature: Colour = key("5e4 K", "Of that light, for hydrogen")
    scattering: MassOpacity = key("0.2 cm2/g", "Of grey matter")
    absorption: MassOpacity = key("0.01 cm2/g", "Of grey matter")
    cells: Count = key(16, "Along x and y; z has as many as the distance takes", ge=8, le=512)
    until: Time = key("1500 d", "Since the explosion")

    @model_validator(mode="after")
    def _lies_outside(self) -> Self:
        if not 1.2 <= self.distance / self.radius <= _FARTHEST:
            raise InputError(
                f"the distance must be 1.2 to {_FARTHEST} times the radius, not "
                f"{self.distance / self.radius:.3g} times"
            )
        return self


def compute_encounter(
    asked: Encounter, ejecta: Ejecta, progress: Listener
) -> tuple[xr.Dataset, tuple[str, ...]]:
    """The arrays, and the sources of the data behind them."""
    outcome = encounter.meet(ejecta, encounter.Encounter(**dict(asked)), progress)
    return encounter_dataset(outcome), _SOURCES if asked.radiation == "hydrogen" else ()
