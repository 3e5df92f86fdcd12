"""The `alphard model convert` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def convert(
    model: Annotated[
        str, Argument(metavar="MODEL|RUN", help="A model file, a built-in model or a run's folder.")
    ],
    to: Annotated[
        str | None,
        Option(
            "--to",
            metavar="FORMAT",
            help="tardis, artis, sedona, ecsv or netcdf; or standart, for a run's results. "
            "[default: from the output's suffix]",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="PATH", help="A file or a folder.")
    ] = None,
    time: Annotated[
        str | None, Option("--time", metavar="TIME", help="Expand and decay the model until then.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace existing files.")] = False,
    quiet: Annotated[bool, Option("-q", "--quiet", help="Print only warnings and errors.")] = False,
) -> None:
    """Write a model for another code, or a run's results for StaNdaRT."""
    from alphard.workflows.convert import model_convert

    paths = model_convert(model, output, to=to, time=time, overwrite=overwrite)
    if not quiet:
        print(*paths, sep="\n")
