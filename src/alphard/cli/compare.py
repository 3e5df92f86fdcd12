"""The `alphard compare` command."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from alphard.cli.display import print_rows
from alphard.cli.options import (
    NOT_CONVERGED,
    Distance,
    Explosion,
    Json,
    Photometry,
    Quiet,
    Reddening,
    Redshift,
    Spectra,
)
from alphard.results import comparison_rows as rows


def compare(
    run: Annotated[Path, Argument(metavar="RUN", help="A run's folder.")],
    photometry: Photometry = None,
    spectra: Spectra = None,
    distance: Distance = None,
    explosion: Explosion = None,
    redshift: Redshift = None,
    reddening: Reddening = None,
    rv: Annotated[float, Option(metavar="R_V", help="Of the dust.")] = 3.1,
    filters: Annotated[
        list[str] | None,
        Option("--filter", metavar="[NAME=]FILE", help="A band's filter curve. Repeatable."),
    ] = None,
    vacuum: Annotated[
        bool, Option("--vacuum", help="The spectra's wavelengths are in vacuum, not in air.")
    ] = False,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="DIR", help="[default: RUN/comparison]")
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Compare a run with observed light curves and spectra."""
    from alphard.workflows import compare as workflow

    folder = output or (run.parent if run.is_file() else run) / "comparison"
    summary = workflow.compare(
        run,
        photometry=photometry or (),
        spectra=spectra or (),
        distance=distance,
        explosion=explosion,
        redshift=redshift,
        reddening=reddening,
        rv=rv,
        filters=dict(map(_named_filter, filters or ())),
        vacuum=vacuum,
        output=folder,
    ).summary
    if as_json:
        print(json.dumps(summary, indent=2, allow_nan=False))
    elif not quiet:
        lines = [*rows.view_rows(summary), *rows.band_rows(summary), *rows.spectrum_rows(summary)]
        print_rows(rows.title(summary), [*lines, ("Results", str(folder))])
    if not summary["converged"]:
        raise typer.Exit(NOT_CONVERGED)


def _named_filter(text: str) -> tuple[str, str]:
    from alphard.formats.compression import plain_name

    name, equals, file = text.partition("=")
    if equals and not Path(text).is_file():
        return name, file
    return Path(plain_name(Path(text))).stem, text
