"""The commands `model info` and `model convert`.

What handles results is imported only once it is needed, so that a bad file is refused at once.
"""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alphard.base.constants import DAY, M_SUN
from alphard.base.errors import AlphardWarning, InputError
from alphard.base.units import TIME, QuantityLike
from alphard.formats import load_any_model, load_model, writers
from alphard.formats.shells import NotEjectaError, averaging_note
from alphard.model.builtin import BUILTIN_MODELS
from alphard.model.cube import Ejecta3D
from alphard.model.ejecta import Ejecta
from alphard.model.mapping import to_sphere
from alphard.model.profile import Profile
from alphard.results.saving import write_texts

if TYPE_CHECKING:
    from alphard.results.result import Result

Source = str | Path

_SUFFIXES = {"tardis": ".csvy", "sedona": ".mod", "ecsv": ".ecsv", "netcdf": ".nc"}
_TEXTS = {"tardis": writers.tardis_text, "sedona": writers.sedona_text, "ecsv": writers.ecsv_text}
_FORMATS = (*_SUFFIXES, "artis", "standart")


def model_info(model: Source | Ejecta | Ejecta3D) -> dict[str, Any]:
    """A model's mass, kinetic energy, ⁵⁶Ni at its epoch, that epoch, and number of cells.

    A star that does not yet coast, or a file without abundances, is described with a warning.
    """
    try:
        ejecta = _ejecta(model, load_any_model)
    except NotEjectaError as error:
        warnings.warn(str(error), AlphardWarning, stacklevel=2)
        return _star_figures(error.profile)
    from alphard.results.summary import model_figures

    return model_figures(ejecta)


def _star_figures(star: Profile) -> dict[str, Any]:
    nickel = star.composition.get("Ni56")
    return {
        "model": star.name,
        "mass_msun": star.total_mass / M_SUN,
        "kinetic_energy_erg": star.kinetic_energy,
        "ni56_msun": 0.0 if nickel is None else float(nickel @ star.mass) / M_SUN,
        "time_d": (star.time or 0.0) / DAY,
        "cells": star.density.size,
    }


def model_convert(
    model: Source | Ejecta | Ejecta3D | Result,
    output: Source | None = None,
    *,
    to: str | None = None,
    time: QuantityLike | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write a model for "tardis", "artis" or "sedona", or as "ecsv" or "netcdf".

    It returns the files. Only "netcdf", Alphard's own ejecta.nc, keeps three dimensions.
    `output` is a file, whose suffix may stand for `to`, or a folder. `time` moves the model to a
    later epoch. With to="standart", `model` is a run, and its results are written.
    """
    target = None if output is None else Path(output).expanduser()
    kind = _format(to, target)
    if kind == "standart":
        if isinstance(model, Ejecta | Ejecta3D) or time is not None:
            raise InputError("StaNdaRT's formats take a whole run, not a model at one time")
        from alphard.results.export import standart_texts

        result = _result(model)
        folder = target or Path(f"{_file_name(result.summary['model'])}-standart")
        return write_texts(folder, standart_texts(result), overwrite)

    ejecta = _ejecta(model, load_any_model if kind == "netcdf" else load_model)
    ejecta = ejecta if time is None else ejecta.at(TIME.parse(time))
    name = _file_name(ejecta.name)
    if kind == "artis":
        folder = target or Path(f"{name}-artis")
        folder = folder.parent if folder.name == "model.txt" else folder
        return write_texts(folder, writers.artis_texts(_spherical(ejecta)), overwrite)
    if target is None or target.is_dir() or not target.suffix:
        target = (target or Path()) / f"{name}{_SUFFIXES[kind]}"
    content = _netcdf_bytes(ejecta) if kind == "netcdf" else _TEXTS[kind](_spherical(ejecta))
    return write_texts(target.parent, {target.name: content}, overwrite)


def _netcdf_bytes(ejecta: Ejecta | Ejecta3D) -> bytes:
    from alphard.formats.netcdf import ejecta_dataset

    file = io.BytesIO()
    ejecta_dataset(ejecta).to_netcdf(file, engine="h5netcdf")
    return file.getvalue()


def _spherical(ejecta: Ejecta | Ejecta3D) -> Ejecta:
    if isinstance(ejecta, Ejecta):
        return ejecta
    sphere = to_sphere(ejecta)
    note = averaging_note(f"{ejecta.mesh.cells:,}", sphere.density.size)
    warnings.warn(note, AlphardWarning, stacklevel=3)
    return sphere


def _ejecta(
    model: Source | Ejecta | Ejecta3D | Result, load: Callable[[Source], Ejecta | Ejecta3D]
) -> Ejecta | Ejecta3D:
    if isinstance(model, Ejecta | Ejecta3D):
        return model
    if isinstance(model, str | Path):
        path = Path(model).expanduser()
        is_run = path.name == "result.nc" or (path / "result.nc").is_file()
        if not is_run or model in BUILTIN_MODELS or (path / "ejecta.nc").is_file():
            return load(model)
    from alphard.formats.netcdf import any_ejecta_from
    from alphard.results.explosion import stored_ejecta

    run = _result(model)
    if "ejecta_roots" not in run.data:
        return run.ejecta
    return any_ejecta_from(stored_ejecta(run.data, run.summary["model"]))


def _result(run: Source | Result) -> Result:
    from alphard.results.result import Result

    return run if isinstance(run, Result) else Result.load(run)


def _format(to: str | None, target: Path | None) -> str:
    hint = f"Choose from --to {', '.join(_FORMATS)}."
    if to is not None:
        if to.lower() not in _FORMATS:
            raise InputError(f"there is no format {to!r}", hint=hint)
        return to.lower()
    for kind, suffix in _SUFFIXES.items():
        if target is not None and target.suffix.lower() == suffix:
            return kind
    if target is not None and target.name == "model.txt":
        return "artis"
    raise InputError("the format to write is not given", hint=hint)


def _file_name(name: str) -> str:
    """A model's name may come from a file, and must not lead out of the folder."""
    return re.sub(r"[^\w.+-]+", "_", name).strip("._")[:100] or "model"
