"""The sections [progenitor] and [flow] of a configuration, and their presets."""

from dataclasses import fields
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from alphard.base.constants import C_LIGHT, KM
from alphard.base.units import VELOCITY, Dimension
from alphard.montecarlo.torch import Torch
from alphard.radhydro.initial import Blast, Driver
from alphard.radhydro.material import Floors
from alphard.radhydro.settings import Frequencies, Method
from alphard.workflows.values import (
    MASS,
    OPACITY,
    SECONDS,
    Count,
    Fraction,
    Mass,
    Name,
    Number,
    Section,
    key,
    within,
)

ENERGY = Dimension("energy", "erg", 1.0, "1e51erg")

_MERGED = {"grid": {"bin_width": "1600 km/s"}, "atoms": {"resolution": 0.5}}
PRESETS: dict[str, dict[str, Any]] = {
    "type-iip": {
        "progenitor": {"source": "red-supergiant", "ni56": "0.04 Msun"},
        "lightcurve": {"until": "150 d"},
        **_MERGED,
    },
    "type-iip-grey": {
        "progenitor": {"source": "red-supergiant", "ni56": "0.04 Msun"},
        "flow": {"frequencies": "grey"},
        "lightcurve": {"until": "150 d"},
    },
    "type-ib": {
        "progenitor": {"source": "helium-star", "ni56": "0.1 Msun", "ni56_extent": 0.3},
        "lightcurve": {},
        **_MERGED,
    },
}


def _between(dimension: Dimension, lowest: float, highest: float) -> BeforeValidator:
    return BeforeValidator(partial(within, dimension, lowest, highest))


Energy = Annotated[float, _between(ENERGY, 1e47, 1e53), PlainSerializer(ENERGY.format)]
Amount = Annotated[float, _between(MASS, 0, 1e3 * MASS.scale), PlainSerializer(MASS.format)]
Moment = Annotated[float, _between(SECONDS, 1e-3, 1e3), PlainSerializer(SECONDS.format)]
Speed = Annotated[
    float, _between(VELOCITY, 1e3 * KM, C_LIGHT / 3), PlainSerializer(VELOCITY.format)
]
Floor = Annotated[float, _between(OPACITY, 1e-6, 100), PlainSerializer(OPACITY.format)]


class Progenitor(Section):
    source: Name = key("red-supergiant", "A built-in star, or a profile of SNEC, MESA or STELLA")
    mass_cut: Mass | None = key(None, "Of the remnant; otherwise 1.4 Msun, or the profile's own")
    driver: Driver = key(Blast.driver, "bomb, piston, or none for a star that has exploded")
    energy: Energy = key(ENERGY.format(Blast.energy), "That the ejecta are left with")
    bomb_mass: Mass = key(MASS.format(Blast.bomb_mass), "That the bomb heats")
    bomb_duration: Moment = key(SECONDS.format(Blast.bomb_duration), "For which it heats")
    piston_velocity: Speed = key(VELOCITY.format(Blast.piston_velocity), "Until its work is done")
    ni56: Amount | None = key(None, "Made in the explosion; otherwise the profile's nuclides decay")
    ni56_extent: Fraction = key(Blast.ni56_extent, "The inner share of the ejecta that holds it")
    mixing: Amount = key(MASS.format(Blast.mixing), "The width of the boxcar that mixes the ejecta")
    mixing_passes: Count = key(Blast.mixing_passes, "Of the boxcar", ge=0, le=100)

    def blast(self) -> Blast:
        return Blast(**{field.name: getattr(self, field.name) for field in fields(Blast)})


class Flow(Section):
    frequencies: Frequencies = key(
        Method.frequencies, "grey, or many from when the gas is cool enough for the atomic data"
    )
    zones: Count = key(Method.zones, "Zones of the first grid", ge=20, le=10_000)
    halvings: Count = key(Method.halvings, "Of a zone by the torch, at most", ge=0, le=8)
    torch_threshold: Number = key(
        Torch.threshold, "A zone is halved at this many times the mean count", ge=2, le=100
    )
    rezoning_steps: Count = key(Method.rezoning_steps, "Between rezonings, at most", ge=1)
    grey_step: Fraction = key(Method.grey_step, "The longest step of grey light, in ln t")
    largest_change: Fraction = key(
        Method.largest_change, "Of a zone's heat by grey light, in a step"
    )
    spectral_step: Fraction = key(Method.spectral_step, "The same with many frequencies, in ln t")
    envelope_opacity: Floor = key(
        OPACITY.format(Floors().envelope),
        "Stands in for the lines of matter with solar metals, in grey light",
    )
    core_opacity: Floor = key(OPACITY.format(Floors().core), "The same, of pure metals")
    hand_over: bool = key(
        Method.hand_over, "To the solver of free expansion, when that is accurate"
    )

    def method(self, seed: int) -> Method:
        values = dict(self)
        torch = Torch(values.pop("torch_threshold"), seed=seed)
        floors = Floors(values.pop("envelope_opacity"), values.pop("core_opacity"))
        return Method(**values, torch=torch, floors=floors)
