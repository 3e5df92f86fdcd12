"""Checkpoints of fields on sub-domains, from which any number of ranks can go on."""

from collections.abc import Callable, Iterable
from functools import partial
from time import monotonic
from typing import Any

import numpy as np

from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.base.checkpoints import is_keeping, keep
from alphard.base.domains import Domain

_INTERVAL = 30.0  # s of the clock, or twenty times what the last checkpoint took


class Schedule:
    def __init__(self) -> None:
        self._due = monotonic() + _INTERVAL

    def keep_if_due(self, write: Callable[[], None]) -> None:
        """The ranks' clocks differ, so they decide together."""
        if is_keeping() and ranks.largest(monotonic() > self._due):
            begun = monotonic()
            write()
            self._due = monotonic() + max(_INTERVAL, 20 * (monotonic() - begun))


def keep_fields(name: str, state: dict[str, Any], domain: Domain, fields: Iterable[Floats]) -> None:
    """The fields go to the first rank one at a time, each as an array of the whole grid."""
    gathered = (domain.gather(field) for field in fields)
    keep(name, state | {"fields": gathered})
    for _ in gathered:  # here the other ranks, which write nothing, send theirs
        pass


def restore_fields(state: dict[str, Any], domain: Domain, fields: Iterable[Floats]) -> None:
    for field, path in zip(fields, state["fields"], strict=True):
        field[:] = domain.scatter(partial(np.load, path))
