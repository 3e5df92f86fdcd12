"""One function per command."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from alphard.base.errors import InputError
from alphard.base.progress import Listener
from alphard.base.units import QuantityLike
from alphard.model.cube import Ejecta3D
from alphard.model.ejecta import Ejecta
from alphard.results.result import Result, rebuild_report
from alphard.workflows.config import SECTIONS, Config
from alphard.workflows.config_file import build_config, format_config, read_config
from alphard.workflows.cube_config import cube_keys
from alphard.workflows.presets import PRESETS
from alphard.workflows.spectrum import inherited, is_run
from alphard.workflows.stages import Handling, execute

Source = str | Path

_STARS = ("star", "explosion", "hydro3d", "progenitor")  # the sections that make a model


def lightcurve(
    model: Source | Ejecta | Ejecta3D,
    until: QuantityLike | None = None,
    *,
    lte: bool = False,
    grid: int | None = None,
    axis_ratio: float | None = None,
    inclination: QuantityLike | None = None,
    atoms: Source | Sequence[Source] = (),
    settings: Mapping[str, Any] | None = None,
    output: Source | None = None,
    overwrite: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Result:
    """Time-dependent light curves of `model`, and a spectrum per step, up to `until` ("60d").

    `atoms` are sources of atomic data, laid over the embedded ones. `settings` are keys of the
    configuration, as in {"grid.zones": 96}. Files are written only if `output` names a folder.
    With `resume`, a run that was interrupted there goes on from its last checkpoint.
    `grid` cells along an axis, an `axis_ratio` or an `inclination` ask for three dimensions.
    `progress` is called with the stage, its finished fraction and a detail, as one named tuple.
    """
    given = {"lightcurve.until": until, "lightcurve.lte": lte or None}
    given |= cube_keys(grid, axis_ratio, inclination)
    config = build_config({"lightcurve": {}}, _overrides(model, atoms, given, settings))
    return execute(
        config, _in_memory(model), Handling(output, overwrite, resume, threads, progress)
    )


def spectrum(
    model: Source | Ejecta | Ejecta3D,
    time: QuantityLike | Sequence[QuantityLike],
    *,
    luminosity: QuantityLike | None = None,
    inner_velocity: QuantityLike | None = None,
    lte: bool = False,
    grid: int | None = None,
    axis_ratio: float | None = None,
    inclination: QuantityLike | None = None,
    polarization: bool = False,
    atoms: Source | Sequence[Source] = (),
    settings: Mapping[str, Any] | None = None,
    output: Source | None = None,
    overwrite: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Result:
    """A detailed spectrum at `time` ("18d"), or one at each of several times.

    `model` may be the folder of a light-curve run, which then gives the time terms and the atoms.
    Otherwise a light curve is computed first, unless a `luminosity` makes the spectrum stationary.
    It shines from an `inner_velocity` if that is given. `polarization` adds q and u, in three
    dimensions. The other arguments are those of `lightcurve`.
    """
    given = {
        "spectrum.times": time,
        "spectrum.luminosity": luminosity,
        "spectrum.inner_velocity": inner_velocity,
        "spectrum.lte": lte or None,
        **cube_keys(grid, axis_ratio, inclination, polarization),
    }
    tables = inherited(model) if not isinstance(model, Ejecta | Ejecta3D) and is_run(model) else {}
    config = build_config(tables, _overrides(model, atoms, given, settings))
    return execute(
        config, _in_memory(model), Handling(output, overwrite, resume, threads, progress)
    )


def gamma(
    model: Source | Ejecta | Ejecta3D,
    times: QuantityLike | Sequence[QuantityLike],
    *,
    grid: int | None = None,
    axis_ratio: float | None = None,
    inclination: QuantityLike | None = None,
    settings: Mapping[str, Any] | None = None,
    output: Source | None = None,
    overwrite: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Result:
    """Radioactive heating and escaping gamma-ray spectra at `times` ("10d,20d", or a list).

    The other arguments are those of `lightcurve`.
    """
    given = {"gamma.times": times, **cube_keys(grid, axis_ratio, inclination)}
    config = build_config({}, _overrides(model, (), given, settings))
    if config.lightcurve or config.spectrum:
        raise InputError("the keys of [lightcurve] and [spectrum] do not apply to gamma rays alone")
    if not config.gamma.times:
        raise InputError("no times are given", hint="Write them like 10d,20d.")
    return execute(
        config, _in_memory(model), Handling(output, overwrite, resume, threads, progress)
    )


def run(
    config: Source,
    *,
    atoms: Source | Sequence[Source] = (),
    settings: Mapping[str, Any] | None = None,
    output: Source | None = None,
    overwrite: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Result:
    """All the stages that a configuration file, an earlier run's folder or a preset names.

    The other arguments are those of `lightcurve`, and take the place of the configuration's own.
    """
    checked, path = _configuration(config, _overrides(None, atoms, {}, settings))
    if checked.wind:
        return execute(checked, None, Handling(output, overwrite, resume, threads, progress))
    if not (checked.explosion or checked.progenitor or checked.model.source):
        raise InputError("names no model", path=path, hint='Add source = "…" under [model].')
    if not (
        checked.explosion
        or checked.flow
        or checked.encounter
        or checked.lightcurve
        or checked.spectrum
        or checked.gamma.times
    ):
        hint = "Add a section [lightcurve], or times under [spectrum] or [gamma]."
        raise InputError("names nothing to compute", path=path, hint=hint)
    return execute(checked, None, Handling(output, overwrite, resume, threads, progress))


def explode(
    config: Source,
    *,
    settings: Mapping[str, Any] | None = None,
    output: Source | None = None,
    overwrite: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Result:
    """The explosion of a configuration or a preset, without its later stages.

    The arguments are those of `run`. The result's `ejecta` are a model for the other commands.
    """
    for key in settings or {}:
        if key.partition(".")[0] in SECTIONS.keys() - {*_STARS, "flow"}:
            hint = "`run` goes on from the explosion to the later stages."
            raise InputError(f"{key} does not apply to an explosion alone", hint=hint)
    checked, path = _configuration(config, dict(settings or {}))
    if not (checked.explosion or checked.progenitor):
        explosions = ", ".join(name for name, tables in PRESETS.items() if tables.keys() & _STARS)
        hint = f"Add a section [explosion] or [progenitor], or choose from {explosions}."
        raise InputError("names no explosion", path=path, hint=hint)
    kept = [*_STARS, "flow"] if checked.progenitor else _STARS
    alone = Config().model_copy(update={name: getattr(checked, name) for name in kept})
    return execute(alone, None, Handling(output, overwrite, resume, threads, progress))


def init(preset: str) -> str:
    """A preset's configuration as commented TOML."""
    if preset not in PRESETS:
        raise InputError(f"there is no preset {preset!r}", hint=_presets_hint(preset))
    return format_config(build_config(PRESETS[preset], {}))


def report(run: Source) -> Path:
    """Draw the report of a run's folder again, and return its path."""
    return rebuild_report(run)


def configuration(
    config: Source, atoms: Source | Sequence[Source], settings: Mapping[str, Any]
) -> Config:
    """As `run` would take it."""
    return _configuration(config, _overrides(None, atoms, {}, settings))[0]


def _configuration(config: Source, overrides: Mapping[str, Any]) -> tuple[Config, Path]:
    path = Path(config).expanduser()
    if isinstance(config, str) and config in PRESETS:
        return build_config(PRESETS[config], overrides), path
    if not path.exists():
        raise InputError("no such file or preset", path=config, hint=_presets_hint(str(config)))
    path = path / "config.toml" if path.is_dir() else path
    return read_config(path, overrides), path


def _overrides(
    model: Source | Ejecta | Ejecta3D | None,
    atoms: Source | Sequence[Source],
    given: Mapping[str, Any],
    settings: Mapping[str, Any] | None,
) -> dict[str, Any]:
    """A command's arguments as keys of the configuration."""
    if isinstance(model, Path):
        model = model.expanduser().absolute()  # a file, even if named like a built-in model
    source = None if isinstance(model, Ejecta | Ejecta3D) else model
    arguments = {"model.source": source, "atoms.sources": atoms or None, **given}
    overrides = {key: value for key, value in arguments.items() if value is not None}
    for key in settings or {}:
        if model is not None and key.partition(".")[0] in _STARS:
            raise InputError(f"{key} does not apply to a model that is given")
        if key in overrides or (key == "model.source" and model is not None):
            raise InputError(f"{key} is given twice: as an argument and as a setting")
    return overrides | dict(settings or {})


def _in_memory(model: Source | Ejecta | Ejecta3D) -> Ejecta | Ejecta3D | None:
    return model if isinstance(model, Ejecta | Ejecta3D) else None


def _presets_hint(name: str) -> str:
    guess = "".join(f"Did you mean {near}? " for near in get_close_matches(name, PRESETS, n=1))
    return f"{guess}The presets are {', '.join(PRESETS)}."
