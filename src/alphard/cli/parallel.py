"""The program as one of several processes that mpiexec has started."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from alphard.base.launchers import is_launched

# The commands whose work the ranks share. Any other is run by the first rank alone.
SHARED = {"run", "explode", "gamma", "lightcurve", "spectrum"}


def run_on_ranks(program: Callable[[], object]) -> None:
    """Only the first rank speaks, also of another rank's error."""
    if not is_launched():
        program()
        return
    from alphard.base import ranks

    with ranks.use_mpi():
        if ranks.rank():
            sys.stdout = sys.stderr = Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
        if SHARED.intersection(sys.argv[1:2]):
            program()
        elif ranks.rank() == 0:
            with ranks.alone():
                program()
