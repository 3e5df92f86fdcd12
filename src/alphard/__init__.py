"""Supernova light curves and spectra in time-dependent NLTE.

Each command of the program is a function here. They are imported on first use, so that
`alphard --help` does not wait for the numerical libraries.
"""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType
from typing import TYPE_CHECKING, Any

from alphard import verify
from alphard.base.errors import AlphardError, AlphardWarning, InputError

if TYPE_CHECKING:
    from alphard.results.comparison import Comparison
    from alphard.results.result import ConvergenceWarning, Result
    from alphard.verify.problems import Outcome
    from alphard.workflows.arrays import ejecta
    from alphard.workflows.commands import (
        explode,
        gamma,
        init,
        lightcurve,
        report,
        run,
        spectrum,
    )
    from alphard.workflows.compare import compare
    from alphard.workflows.convert import model_convert, model_info
    from alphard.workflows.series import series

    __version__: str

__all__ = [
    "AlphardError",
    "AlphardWarning",
    "Comparison",
    "ConvergenceWarning",
    "InputError",
    "Result",
    "compare",
    "ejecta",
    "explode",
    "gamma",
    "init",
    "lightcurve",
    "model_convert",
    "model_info",
    "report",
    "run",
    "series",
    "spectrum",
    "verify",
]
_HOMES = {
    "Comparison": "results.comparison",
    "ConvergenceWarning": "results.result",
    "Result": "results.result",
    "compare": "workflows.compare",
    "ejecta": "workflows.arrays",
    "model_convert": "workflows.convert",
    "model_info": "workflows.convert",
    "series": "workflows.series",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return _import_module("importlib.metadata").version("alphard")
    if name in __all__:
        return getattr(_import_module(f"alphard.{_HOMES.get(name, 'workflows.commands')}"), name)
    raise AttributeError(f"module 'alphard' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _Verify(_ModuleType):
    """`verify` names both a command and a package, so the package can be called."""

    def __call__(self, *names: str) -> "list[Outcome]":
        """Run the named problems with known answers, or all of them."""
        return _import_module("alphard.verify.problems").verify(names)


verify.__class__ = _Verify
