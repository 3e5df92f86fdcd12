"""The `alphard` program. Heavy imports wait inside the commands, so that `--help` is quick."""

import io
import json
import math
import signal
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import alphard
from alphard.base.errors import AlphardError, InputError
from alphard.cli import compare, convert, data, series
from alphard.cli.display import plain_warnings, print_rows, show_progress, tell
from alphard.cli.options import (
    BAD_INPUT,
    FAILED,
    NOT_CONVERGED,
    Assignments,
    Atoms,
    AxisRatio,
    Configuration,
    Grid,
    Inclination,
    Json,
    Model,
    Output,
    Overwrite,
    Quiet,
    Resume,
    Threads,
    default_folder,
    settings_of,
)
from alphard.cli.parallel import run_on_ranks
from alphard.results import headline

if TYPE_CHECKING:
    from alphard.results.result import Result

app = typer.Typer(
    help="Supernova light curves and spectra in time-dependent NLTE.",
    epilog="Exit status: 0 done, 1 failed, 2 bad input, 3 not converged (results are flagged).",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
model_app = typer.Typer(help="Inspect and convert models.", no_args_is_help=True)
app.add_typer(model_app, name="model")
app.add_typer(data.app, name="data")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # A batch system's notice to stop tidies up as Ctrl-C does.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with plain_warnings():
            run_on_ranks(partial(app, prog_name="alphard"))
    except AlphardError as error:
        tell("error", error)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    except MemoryError:
        tell("error", "out of memory. Try fewer grid.zones or a larger grid.bin_width.")
        sys.exit(FAILED)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"alphard {alphard.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Holds the options that come before a command."""


@app.command()
def lightcurve(
    model: Model,
    until: Annotated[
        str | None, Option(metavar="TIME", help="The observer's last time. [default: 60d]")
    ] = None,
    lte: Annotated[bool, Option("--lte", help="Assume LTE.")] = False,
    grid: Grid = None,
    axis_ratio: AxisRatio = None,
    inclination: Inclination = None,
    output: Output = None,
    assignments: Assignments = None,
    atoms: Atoms = None,
    threads: Threads = None,
    quiet: Quiet = False,
    overwrite: Overwrite = False,
    resume: Resume = False,
) -> None:
    """Compute light curves, and a spectrum per time step."""
    command = partial(alphard.lightcurve, model, until, lte=lte, atoms=atoms or ())
    command = partial(command, grid=grid, axis_ratio=axis_ratio, inclination=inclination)
    folder = output or default_folder(model, "lightcurve")
    _compute(command, folder, settings_of(assignments), threads, quiet, overwrite, resume)


@app.command()
def spectrum(
    model: Annotated[
        str, Argument(metavar="MODEL|RUN", help="A model, or the folder of its light curve.")
    ],
    time: Annotated[str, Option(metavar="TIME,...", help="The observer's time, such as 18d.")],
    luminosity: Annotated[
        str | None, Option(metavar="POWER", help="Be stationary, as with 1e43erg/s.")
    ] = None,
    inner_velocity: Annotated[
        str | None, Option(metavar="VELOCITY", help="Of an opaque core that gives the luminosity.")
    ] = None,
    lte: Annotated[bool, Option("--lte", help="Assume LTE.")] = False,
    grid: Grid = None,
    axis_ratio: AxisRatio = None,
    inclination: Inclination = None,
    polarization: Annotated[bool, Option("--polarization", help="Add q and u.")] = False,
    output: Output = None,
    assignments: Assignments = None,
    atoms: Atoms = None,
    threads: Threads = None,
    quiet: Quiet = False,
    overwrite: Overwrite = False,
    resume: Resume = False,
) -> None:
    """Compute a detailed spectrum, and what makes it."""
    stationary: dict[str, Any] = {"luminosity": luminosity, "inner_velocity": inner_velocity}
    command = partial(alphard.spectrum, model, time, **stationary, lte=lte, atoms=atoms or ())
    command = partial(command, grid=grid, axis_ratio=axis_ratio, inclination=inclination)
    command = partial(command, polarization=polarization)
    folder = output or default_folder(model, "spectrum")
    _compute(command, folder, settings_of(assignments), threads, quiet, overwrite, resume)


@app.command()
def gamma(
    model: Model,
    times: Annotated[str, Option(metavar="TIME,...", help="Epochs, such as 10d,20d.")],
    grid: Grid = None,
    axis_ratio: AxisRatio = None,
    inclination: Inclination = None,
    output: Output = None,
    assignments: Assignments = None,
    atoms: Annotated[list[str] | None, Option("--atoms", hidden=True)] = None,
    threads: Threads = None,
    quiet: Quiet = False,
    overwrite: Overwrite = False,
    resume: Resume = False,
) -> None:
    """Compute radioactive heating and escaping gamma-ray spectra."""
    settings = settings_of(assignments) | ({"atoms.sources": atoms} if atoms else {})
    folder = output or default_folder(model, "gamma")
    command = partial(alphard.gamma, model, times)
    command = partial(command, grid=grid, axis_ratio=axis_ratio, inclination=inclination)
    _compute(command, folder, settings, threads, quiet, overwrite, resume)


@app.command()
def explode(
    config: Configuration,
    output: Output = None,
    assignments: Assignments = None,
    threads: Threads = None,
    quiet: Quiet = False,
    overwrite: Overwrite = False,
    resume: Resume = False,
) -> None:
    """Explode a star, such as the presets delayed-detonation and type-ib."""
    folder = output or default_folder(config, "explode")
    command = partial(alphard.explode, config)
    _compute(command, folder, settings_of(assignments), threads, quiet, overwrite, resume)


@app.command()
def run(
    config: Configuration,
    output: Output = None,
    assignments: Assignments = None,
    atoms: Atoms = None,
    threads: Threads = None,
    quiet: Quiet = False,
    overwrite: Overwrite = False,
    resume: Resume = False,
) -> None:
    """Run the stages that a configuration names."""
    command = partial(alphard.run, config, atoms=atoms or ())
    folder = output or default_folder(config, "run")
    _compute(command, folder, settings_of(assignments), threads, quiet, overwrite, resume)


@app.command()
def init(
    preset: Annotated[str, Argument(metavar="PRESET", help="Such as snia or delayed-detonation.")],
) -> None:
    """Print a commented configuration to start from."""
    print(alphard.init(preset), end="")


@app.command()
def report(
    run: Annotated[Path, Argument(metavar="RUN", help="A run's folder.")], quiet: Quiet = False
) -> None:
    """Draw a run's report.html again."""
    path = alphard.report(run)
    if not quiet:
        print(path)


app.command()(compare.compare)
app.command()(series.series)
model_app.command()(convert.convert)


@model_app.command()
def info(model: Model, as_json: Json = False) -> None:
    """Print a model's mass, energy and nickel."""
    figures = alphard.model_info(model)
    if as_json:
        print(json.dumps(figures, indent=2, allow_nan=False))
    else:
        print_rows(figures["model"], headline.model_rows(figures))


@app.command()
def verify(
    names: Annotated[
        list[str] | None, Argument(metavar="[NAME]...", help="Problems. [default: all]")
    ] = None,
    as_json: Json = False,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Run problems with known answers; exit with 1 if one fails."""
    from alphard.base.threads import use_threads
    from alphard.verify import problems

    if unknown := [name for name in names or () if name not in problems.PROBLEMS]:
        problems.verify(unknown)  # raises, before any time is spent
    width = max(map(len, names or problems.PROBLEMS))
    outcomes = []
    for name in names or problems.PROBLEMS:
        with use_threads(threads):
            (outcome,) = problems.verify([name])
        outcomes.append(outcome)
        if not as_json and not (quiet and outcome.passed):
            verdict = "passed" if outcome.passed else "FAILED"
            figures = f"error {outcome.error:.1e}, tolerance {outcome.tolerance:.1e}"
            print(f"{name:<{width}}  {verdict}  {figures}", flush=True)
    if as_json:
        entries = [
            outcome._asdict() | ({} if math.isfinite(outcome.error) else {"error": None})
            for outcome in outcomes
        ]
        print(json.dumps(entries, indent=2, allow_nan=False))
    if not all(outcome.passed for outcome in outcomes):
        raise typer.Exit(FAILED)


def _compute(
    command: Callable[..., "Result"],
    folder: Path,
    settings: dict[str, Any],
    threads: int | None,
    quiet: bool,
    overwrite: bool,
    resume: bool,
) -> None:
    with plain_warnings() as shown, show_progress(quiet) as progress:
        result = command(
            settings=settings,
            output=folder,
            overwrite=overwrite,
            resume=resume,
            threads=threads,
            progress=progress,
        )
    summary = result.summary
    if not quiet:
        rows = [*headline.result_rows(summary, "BV"), ("Results", str(folder))]
        print_rows(headline.title(summary), rows)
    for note in summary["notes"]:
        if note not in shown:
            tell("warning", note)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
