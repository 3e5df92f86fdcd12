"""The `alphard series` command."""

from typing import Annotated, Any

import typer
from typer import Option

import alphard
from alphard.base.errors import InputError
from alphard.cli import options
from alphard.cli.display import show_progress

_SHOWN = {"misfit": ".3f", "ni56": ".3f", "V_peak": ".2f", "B_dm15": ".2f"}


def series(
    config: options.Configuration,
    vary: Annotated[
        list[str], Option(metavar="SECTION.KEY=A,B,...", help="A key's values. Repeatable.")
    ],
    photometry: options.Photometry = None,
    spectra: options.Spectra = None,
    distance: options.Distance = None,
    explosion: options.Explosion = None,
    redshift: options.Redshift = None,
    reddening: options.Reddening = None,
    output: options.Output = None,
    assignments: options.Assignments = None,
    atoms: options.Atoms = None,
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, help="Runs at once. [default: one per core]")
    ] = None,
    quiet: options.Quiet = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Run every combination of some keys' values, and rank the runs by observations."""
    seen = {
        "photometry": photometry,
        "spectra": spectra,
        "distance": distance,
        "explosion": explosion,
        "redshift": redshift,
        "reddening": reddening,
    }
    folder, varied = output or options.default_folder(config, "series"), _varied(vary)
    with show_progress(quiet) as progress:
        table = alphard.series(
            config,
            varied,
            folder,
            observations={name: value for name, value in seen.items() if value},
            atoms=atoms or (),
            settings=options.settings_of(assignments),
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )
    if not quiet:
        shown = table[[*varied, "status", *(name for name in _SHOWN if name in table.colnames)]]
        for name in _SHOWN.keys() & shown.colnames:
            shown[name].info.format = _SHOWN[name]
        print(*shown.pformat(max_lines=-1, max_width=-1), folder / "series.ecsv", sep="\n")
    if "failed" in table["status"]:
        raise typer.Exit(options.FAILED)
    if "not converged" in table["status"]:
        raise typer.Exit(options.NOT_CONVERGED)


def _varied(assignments: list[str]) -> dict[str, list[Any]]:
    """Values are parted by commas, unless they are a TOML list."""
    varied = options.settings_of(assignments)
    if len(varied) < len(assignments):
        raise InputError("a key is varied twice", hint="Part its values by commas.")
    return {
        key: [part.strip() for part in values.split(",") if part.strip()]
        if isinstance(values, str)
        else values
        for key, values in varied.items()
    }
