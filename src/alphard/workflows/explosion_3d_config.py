"""The section [hydro3d] of a configuration, and its preset."""

from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from alphard.base.constants import KM
from alphard.base.errors import InputError
from alphard.base.units import Dimension
from alphard.hydro.cartesian.explosion import Cube
from alphard.workflows.values import SECONDS, Count, Section, key

DISTANCE = Dimension("length", "km", KM, "300km")

PRESETS: dict[str, dict[str, Any]] = {
    "off-centre": {
        "explosion": {},
        "hydro3d": {},
        "spectrum": {"times": ["18 d"]},
        "cube": {"cells": 16, "inclination": "180 deg"},  # the other views face the detonation
    }
}


def _not_negative(dimension: Dimension, value: object) -> float:
    if not (number := dimension.parse(value)) >= 0:
        raise InputError(f"must not be negative, as {value} is")
    return number


Moment = Annotated[
    float, BeforeValidator(partial(_not_negative, SECONDS)), PlainSerializer(SECONDS.format)
]
Distance = Annotated[
    float, BeforeValidator(partial(_not_negative, DISTANCE)), PlainSerializer(DISTANCE.format)
]


class Hydro3D(Section):
    cells: Count = key(Cube.cells, "Along each side of the grid", ge=16, le=2048)
    start: Moment | None = key(
        None, "When the spherical explosion comes onto the grid; otherwise at the transition or 0"
    )
    offset: Distance = key("0 km", "Of the ignition from the centre, along z; it starts at 0 s")
    multipoles: Count = key(Cube.multipoles, "The highest degree in the gravity", ge=0, le=32)
    ejecta_cells: Count = key(
        Cube.ejecta_cells, "Along each side of the ejecta, at the most", ge=4, le=256
    )

    def cube(self) -> Cube:
        return Cube(**dict(self))
