"""What the readers of models share: from a file's columns to `Ejecta`."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.base.constants import A_RADIATION, DAY, M_SUN
from alphard.base.errors import AlphardWarning, InputError
from alphard.formats.compression import existing, plain_name
from alphard.formats.text import Row
from alphard.model import checks
from alphard.model.ejecta import Ejecta, shell_volume
from alphard.model.profile import Profile

UNDATED_EPOCH = 100.0  # s; for models of masses and velocities, which hold at any time

_HOMOLOGOUS = 0.05  # the largest `homology_error` that counts as free expansion
_NOTABLE = 0.01
_SAME_AGE = 1e-3  # as far as the digits of radii and velocities tell
_HOT = 0.1  # radiation over kinetic energy
_MODEL_SUFFIX = re.compile(
    r"\.(dat|data|txt|csvy?|tsv|ecsv|ya?ml|mod|h5|hyd|short)$", re.IGNORECASE
)


class NotEjectaError(InputError):
    """A file that was read whole, but from which no light can be computed."""

    def __init__(self, profile: Profile, cause: str, path: Path, hint: str) -> None:
        super().__init__(cause, path=path, hint=hint)
        self.profile = profile


@contextmanager
def tracing(
    path: Path, lines: Sequence[int] | Ints | None = None, line: int | None = None
) -> Iterator[None]:
    """Give errors their file, and the line of their zone or else `line`."""
    try:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):  # checks refuse these
            yield
    except InputError as error:
        if error.path is not None:
            raise
        if isinstance(error, checks.ZoneError) and lines is not None:
            at = int(lines[min(error.zone, len(lines) - 1)])
            raise InputError(error.fault, path=path, line=at, hint=error.hint) from None
        raise InputError(error.cause, path=path, line=line, hint=error.hint) from None


def warn(path: Path, message: str) -> None:
    warnings.warn(f"{path.name}: {message}", AlphardWarning, stacklevel=3)


def averaging_note(cells: str, shells: int) -> str:
    return (
        f"the {cells} cells were averaged over {shells} spherical shells. "
        "The mass of each species is kept, but all asymmetry is lost"
    )


def model_name(path: Path) -> str:
    """The file's name or, where its code prescribes that, the name of its folder."""
    name = plain_name(path)
    if name in ("model.txt", "input.str", "SN_HYDRO_DATA"):
        return path.absolute().parent.name or name
    return _MODEL_SUFFIX.sub("", name)


def companion(path: Path, pattern: str, *replacements: str) -> Path | None:
    """The file beside `path` whose name has one of `replacements` in place of `pattern`."""
    name = plain_name(path)
    for replacement in replacements:
        other = re.sub(pattern, replacement, name, count=1, flags=re.IGNORECASE)
        if other != name and (found := existing(path.with_name(other))):
            return found
    return None


def outwards(position: Floats) -> Ints:
    """The order of rows that were written from the centre or from the surface."""
    order = np.arange(position.size)
    return order[::-1] if np.all(np.diff(position) <= 0) and position[0] > position[-1] else order


def lines_of(rows: Sequence[Row]) -> Ints:
    return np.array([row.line for row in rows])


def edges_between(points: Floats) -> Floats:
    """Of shells that reach halfway to each neighbour, from the first point to the last."""
    return np.concatenate([points[:1], (points[:-1] + points[1:]) / 2, points[-1:]])


def edges_around(centres: Floats) -> Floats:
    """The same, but with the first and last points in the middle of their shells."""
    edges = edges_between(centres)
    edges[[0, -1]] = 2 * centres[[0, -1]] - edges[[1, -2]]
    edges[0] = max(edges[0], 0.0)
    return edges


def dated(ejecta: Ejecta, composition_time: float) -> Ejecta:
    """Ejecta whose composition belongs to another time, at the later of the two."""
    if composition_time > ejecta.time:
        return rescaled(ejecta, composition_time)
    chains = ejecta.chains
    if composition_time == ejecta.time or not chains.rate.any():
        return ejecta
    nuclei = chains.evolve(ejecta.nuclei_per_gram, ejecta.time - composition_time)
    pairs = zip(chains.species, nuclei, strict=True)
    return replace(ejecta, composition={s.name: n * s.mass for s, n in pairs if n.any()})


def rescaled(ejecta: Ejecta, time: float) -> Ejecta:
    """Expanded or contracted to another time, without decay."""
    checks.check_time(time)
    ratio = np.float64(ejecta.time / time)
    temperature = None if ejecta.temperature is None else ejecta.temperature * ratio
    return replace(ejecta, time=time, density=ejecta.density * ratio**3, temperature=temperature)


def without_composition(
    path: Path, time: float, edges: Floats, density: Floats, hint: str
) -> NotEjectaError:
    checks.check_time(time)
    checks.check_edges(edges)
    profile = Profile(edges * time, edges, density, {}, None, time, model_name(path))
    return NotEjectaError(profile, "gives densities, but no composition", path, hint)


def coasting(
    path: Path,
    radius: Floats,
    velocity: Floats,
    density: Floats,
    composition: Mapping[str, Floats],
    temperature: Floats | None,
    time: float | None = None,
    *,
    hint: str = "Name the mass fractions in columns of their own.",
) -> Ejecta:
    """The ejecta with a flow's radii, mass and kinetic energy, if it expands freely.

    `hint` tells where the composition belongs, should there be none.
    """
    profile = Profile(radius, velocity, density, composition, temperature, time, model_name(path))
    if not profile.homology_error <= _HOMOLOGOUS:
        raise NotEjectaError(
            profile,
            f"holds a star of {profile.total_mass / M_SUN:.4g} solar masses and radius "
            f"{radius[-1]:.3g} cm that is not in free expansion: {profile.describe_motion()}",
            path,
            f"Light is computed for ejecta that coast at v = r/t, to within {_HOMOLOGOUS:.0%}. "
            "Name it as the source under [progenitor] instead: `alphard init type-iip` shows how.",
        )
    if not composition:
        raise NotEjectaError(profile, "gives densities, but no composition", path, hint)
    age = time if time and abs(profile.age / time - 1) < _SAME_AGE else profile.age
    ejecta = Ejecta(age, radius / age, density, composition, temperature, profile.name)
    if profile.homology_error > _NOTABLE or abs(age / (time or age) - 1) > _NOTABLE:
        stated = f" (the file says {time / DAY:.4g} d)" if time else ""
        warn(
            path,
            f"the velocities were set to r/t with t = {age / DAY:.4g} d{stated}, which keeps the "
            f"mass and the kinetic energy. They differed from that by {profile.homology_error:.1%}",
        )
    if temperature is not None:
        heat = A_RADIATION * temperature**4 @ shell_volume(radius) / profile.kinetic_energy
        if heat > _HOT:
            warn(
                path,
                f"the radiation holds {heat:.0%} of the kinetic energy, but will not accelerate "
                "the ejecta: they coast",
            )
    return ejecta
