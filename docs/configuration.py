"""`python docs/configuration.py` writes configuration.md from the schema."""

from pathlib import Path
from typing import Any

import tomli_w
from pydantic.fields import FieldInfo

from alphard.workflows.config import SECTIONS

PAGE = Path(__file__).with_suffix(".md")

_INTRODUCTION = """\
# Configuration keys

Every key of a [configuration](usage.md#configuration), as `docs/configuration.py` reads it from the
schema. A file may start with `format_version`, which is 1 if absent.
"""
_NOTES = {
    "model": "The [model](models.md) that a run starts from.",
    "star": "The white dwarf of an [explosion](explosions.md#presets). `--set` of its mass or its "
    "central density replaces the other.",
    "explosion": "Its [front](explosions.md#fronts) and "
    "[networks](explosions.md#reaction-networks).",
    "hydro3d": "Follows the explosion in [three dimensions](hydrodynamics-3d.md).",
    "progenitor": "Explodes a [massive star](core-collapse.md), and implies `[flow]`.",
    "flow": "Follows the star or the model by [radiation hydrodynamics](core-collapse.md).",
    "lightcurve": "Asks for a [light curve](methods.md).",
    "spectrum": "Asks for [detailed spectra](spectra.md). Zones, bins and tolerance take the place "
    "of those under `[grid]` and `[solver]`, and iterations count on all grids together.",
    "cube": "Solves gamma rays, light curves and spectra in "
    "[three dimensions](three-dimensions.md). Its bins take the place of those under `[grid]` and "
    "`[spectrum]`.",
    "gamma": "[Gamma rays](gamma-rays.md). A light curve is always heated from epochs of its own, "
    "and stores those unless `times` gives others.",
    "atoms": "[Atomic data](atomic-data.md); `sources` is `--atoms`.",
    "plasma": "The [rate equations](late-phases.md).",
    "grid": "Of a light curve. The zones are those of the gamma rays too.",
    "solver": "The [convergence](methods.md#convergence) of a time step.",
    "ali": "The [devices of the iteration](spectra.md#the-devices-of-the-iteration), in spectra "
    "and light curves.",
    "encounter": "Ejecta that [meet a cloud or companion](hydrodynamics-3d.md#radiation).",
    "wind": "A [wind or nova shell](winds.md#the-section-wind).",
}
_RELATIONS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def _default(value: Any) -> str:
    return "" if value is None else f"`{tomli_w.dumps({'_': value})[4:].strip()}`"


def _limits(field: FieldInfo) -> str:
    return ", ".join(
        f"{sign} {getattr(rule, name):g}"
        for rule in field.metadata
        for name, sign in _RELATIONS.items()
        if hasattr(rule, name)
    )


def text() -> str:
    lines = [_INTRODUCTION]
    for name in sorted(SECTIONS, key=list(_NOTES).index):
        lines += [f"## `[{name}]`", "", _NOTES[name], ""]
        lines += ["| Key | Default | Range | Meaning |", "|---|---|---|---|"]
        for key, field in SECTIONS[name].model_fields.items():
            cells = f"`{key}`", _default(field.default), _limits(field), str(field.description)
            lines.append(f"| {' | '.join(cells)} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
