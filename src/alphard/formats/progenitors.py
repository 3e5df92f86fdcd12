"""Stars to explode, and flows to follow: any model that gives radii and temperatures."""

from difflib import get_close_matches
from pathlib import Path

from alphard.base.errors import InputError
from alphard.formats import load_model
from alphard.formats.shells import NotEjectaError
from alphard.formats.stars import StarError
from alphard.model.progenitor import BUILTIN_PROGENITORS, Progenitor


def load_progenitor(source: str | Path) -> Progenitor:
    """A built-in star by its name, or a profile of SNEC, MESA or STELLA."""
    if isinstance(source, str) and source in BUILTIN_PROGENITORS:
        return BUILTIN_PROGENITORS[source]()
    if not Path(source).expanduser().exists():
        similar = get_close_matches(str(source), BUILTIN_PROGENITORS, n=1)
        guess = f"Did you mean {similar[0]}? " if similar else ""
        hint = f"{guess}The built-in progenitors are {', '.join(BUILTIN_PROGENITORS)}."
        raise InputError("no such file or built-in progenitor", path=source, hint=hint)
    try:
        load_model(Path(source))
    except NotEjectaError as error:
        if not error.profile.composition:
            hint = error.composition_hint if isinstance(error, StarError) else error.hint or ""
            raise InputError(
                "gives densities, but no composition", path=source, hint=hint
            ) from None
        return Progenitor(error.profile, error.core if isinstance(error, StarError) else 0.0)
    raise InputError(
        "holds ejecta in free expansion, not a star",
        path=source,
        hint="Name it under [model]. With a section [flow], the radiation can still push it.",
    )
