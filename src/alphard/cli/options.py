"""The arguments and options that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from alphard.base.errors import InputError

FAILED, BAD_INPUT, NOT_CONVERGED = 1, 2, 3

Model = Annotated[
    str, Argument(metavar="MODEL", help="A model file, or a built-in model such as snia.")
]
Configuration = Annotated[
    str, Argument(metavar="CONFIG", help="A TOML file, a run's folder, or a preset.")
]
Output = Annotated[
    Path | None,
    Option("-o", "--output", metavar="DIR", help="The run's folder. [default: NAME-COMMAND]"),
]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="SECTION.KEY=VALUE", help="Set a key that `init` shows. Repeatable."),
]
Atoms = Annotated[
    list[str] | None,
    Option("--atoms", metavar="NAME|PATH", help="Atomic data. Repeatable; later ones override."),
]
Threads = Annotated[
    int | None, Option("--threads", metavar="N", min=1, help="Threads. [default: one per core]")
]
Quiet = Annotated[bool, Option("-q", "--quiet", help="Print only warnings and errors.")]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace the result of another configuration.")
]
Resume = Annotated[bool, Option("--resume", help="Go on with an interrupted run.")]
Grid = Annotated[
    int | None, Option(metavar="N", help="Solve in three dimensions, on N cells along an axis.")
]
AxisRatio = Annotated[
    float | None, Option(metavar="RATIO", help="Make a spheroid: its polar axis over the others.")
]
Inclination = Annotated[
    str | None, Option(metavar="ANGLE", help="Of the observer, from the pole. [default: 90deg]")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Photometry = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="A table, FITS or catalog JSON of magnitudes. Repeatable."),
]
Spectra = Annotated[
    list[Path] | None, Option(metavar="DIR|FILE", help="Observed spectra. Repeatable.")
]
Distance = Annotated[
    str | None,
    Option(
        "--distance", metavar="DISTANCE", help="14.1Mpc, 30.75mag or 11Mpc..17Mpc. [default: fit]"
    ),
]
Explosion = Annotated[
    str | None, Option(metavar="DATE", help="An MJD, a JD, a date or a range. [default: fit]")
]
Redshift = Annotated[str | None, Option(metavar="Z|fit", help="[default: 0]")]
Reddening = Annotated[
    str | None, Option("--reddening", "--ebv", metavar="E(B-V)|fit", help="[default: 0]")
]


def settings_of(assignments: list[str] | None) -> dict[str, Any]:
    """Values stay text for the schema to read, unless they are a TOML list or quoted."""
    settings = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(
                f"--set {assignment} gives no value", hint="Write it like --set grid.zones=96."
            )
        try:
            is_toml = text.startswith(("[", '"', "'"))
            settings[key] = tomllib.loads(f"value = {text}")["value"] if is_toml else text
        except tomllib.TOMLDecodeError:
            raise InputError(
                f"--set {assignment} is not a valid list or string",
                hint="""Quote the whole and each entry: --set 'gamma.times=["10d", "20d"]'.""",
            ) from None
    return settings


def default_folder(source: str, command: str) -> Path:
    return Path(f"{Path(source).absolute().stem}-{command}")
