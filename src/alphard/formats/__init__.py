"""Model files: Alphard's own, and those of other codes."""

from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path

from alphard.base.errors import InputError
from alphard.formats import artis, cmfgen, sedona, standart, stars, supernu, tardis
from alphard.formats.compression import existing
from alphard.formats.plain import read_plain
from alphard.formats.shells import averaging_note, companion, warn
from alphard.formats.text import TextFile, read_text
from alphard.model.builtin import BUILTIN_MODELS
from alphard.model.cube import Ejecta3D
from alphard.model.ejecta import Ejecta
from alphard.model.mapping import to_sphere

__all__ = ["load_any_model", "load_model"]

_Readers = dict[str, tuple[Callable[[TextFile], bool], Callable[[TextFile], Ejecta | Ejecta3D]]]

# For each text format: whether a file is in it, and its reader.
_FORMATS: _Readers = {
    "StaNdaRT": (standart.is_standart, standart.read_standart),
    "TARDIS csvy": (tardis.is_csvy, tardis.read_csvy),
    "TARDIS yml": (tardis.is_configuration, tardis.read_configuration),
    "TARDIS simple_ascii": (tardis.is_simple_ascii, tardis.read_simple_ascii),
    "ARTIS": (artis.is_artis, artis.read_artis),
    "SuperNu": (supernu.is_supernu, supernu.read_supernu),
    "Sedona": (sedona.is_sedona, sedona.read_sedona),
    "CMFGEN": (cmfgen.is_cmfgen, cmfgen.read_cmfgen),
    "SNEC": (stars.is_snec, stars.read_snec),
    "STELLA": (stars.is_stella, stars.read_stella),
    "MESA": (stars.is_mesa, stars.read_mesa),
}
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_IN_A_FOLDER = ("ejecta.nc", "model.txt", "input.str", "SN_HYDRO_DATA")
# What marks the name of a file of abundances, and what its model has there instead.
_PARTNERS = {
    r"\.abn$": [".hyd"],
    r"\.iso\.dat$": [".short"],
    "abund(ances?)?": ["model", "densities", "density"],
}


def load_model(source: str | Path) -> Ejecta:
    """A built-in model by its name, or a file whose format is detected from its content.

    A folder stands for the model in it, and a file of abundances for the model beside it.
    A model in two or three dimensions is averaged over directions, with a warning.
    """
    ejecta = _load(source, _FORMATS)
    if isinstance(ejecta, Ejecta):
        return ejecta
    sphere = to_sphere(ejecta)
    warn(_locate(source), averaging_note(f"{ejecta.mesh.cells:,}", sphere.density.size))
    return sphere


def load_any_model(source: str | Path) -> Ejecta | Ejecta3D:
    """As `load_model`, but a model in three dimensions keeps its cells."""
    return _load(source, _FORMATS | {"ARTIS": (artis.is_artis, artis.read_artis_unaveraged)})


def _load(source: str | Path, formats: _Readers) -> Ejecta | Ejecta3D:
    if isinstance(source, str) and source in BUILTIN_MODELS:
        return BUILTIN_MODELS[source]()
    path = _locate(source)
    if _is_hdf5(path):
        from alphard.formats.netcdf import read_ejecta  # xarray is slow to import

        return sedona.read_sedona_hdf5(path) if sedona.is_sedona_hdf5(path) else read_ejecta(path)
    file = read_text(path)
    if ejecta := _read(file, formats):
        return ejecta
    for pattern, replacements in _PARTNERS.items():
        partner = companion(path, pattern, *replacements)
        if partner and (ejecta := _read(read_text(partner), formats)):
            return ejecta
    raise file.error(
        "is not a model in a known format, or ends before its column names",
        hint=f"Known formats: ejecta.nc, {', '.join(_FORMATS)}, and tables with columns named "
        "like 'v_outer [km/s]', 'density [g/cm3]' and 'Ni56'.",
    )


def _locate(source: str | Path) -> Path:
    path = Path(source).expanduser()
    if not path.exists():
        similar = get_close_matches(str(source), BUILTIN_MODELS, n=1)
        guess = f"Did you mean {similar[0]}? " if similar else ""
        raise InputError(
            "no such file or built-in model",
            path=source,
            hint=f"{guess}The built-in models are {', '.join(BUILTIN_MODELS)}.",
        )
    within = (existing(path / name) for name in _IN_A_FOLDER if path.is_dir())
    return next(filter(None, within), path)


def _is_hdf5(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    try:
        with path.open("rb") as file:
            return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    except OSError:
        return False


def _read(file: TextFile, formats: _Readers) -> Ejecta | Ejecta3D | None:
    for recognizes, read in formats.values():
        if recognizes(file):
            return read(file)
    return read_plain(file)
