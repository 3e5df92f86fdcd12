"""The memory that a three-dimensional run needs, so that one too large is refused at once."""

import math
from pathlib import Path
from typing import NamedTuple

import psutil

from alphard.base.errors import InputError
from alphard.base.threads import thread_count
from alphard.transport.cartesian.tensor import TABLE_BYTES

GIGABYTE = 1e9

# All in bytes; benchmarks/cube.py compares their sum with what a run takes.
_PROGRAM = 0.7e9  # with the atomic data and the sphere's solution
_PER_CELL = 2500  # the mesh, its differences and the model
_PER_COLUMN = 4000  # batches' lists of lines
_LARGEST_TABLES = 1.2e9  # of the observer
_MIXING = 0.8e9  # what the acceleration's history may take, if that leaves it two steps
_STATES = 13  # arrays of all unknowns that an iteration holds, beside that history
_SPECTRAL = {False: 7, True: 20}  # arrays of all frequencies, without and with time steps
_PER_BAND = 12  # numbers of the closure
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class Size(NamedTuple):
    cells: int  # of the whole mesh
    columns: int  # that are solved
    frequencies: int = 0
    bands: int = 0
    unknowns: int = 0  # of one column
    evolves: bool = False
    stokes_table: float = 0.0  # bytes

    @property
    def bytes(self) -> float:
        depth = acceleration_depth(self.unknowns * self.columns)
        numbers = _SPECTRAL[self.evolves] * self.frequencies + _PER_BAND * self.bands
        numbers += (_STATES + 4 * depth + 4 * self.evolves) * self.unknowns
        tables = max(
            min(22 * self.cells * self.frequencies, _LARGEST_TABLES),
            min(16 * self.columns * self.frequencies, 2 * TABLE_BYTES * thread_count()),
            self.stokes_table,
        )
        # The tables of the rays and of the observer take the place of Λ*.
        tables = max(tables - 4 * self.columns * self.frequencies, 0.0)
        solved = (_PER_COLUMN + 4 * numbers) * self.columns
        return _PROGRAM + _PER_CELL * self.cells + solved + tables


def acceleration_depth(unknowns: int) -> int:
    """The iterates that Anderson's method mixes. It depends on the problem, not on the machine."""
    return int(min(max(_MIXING / (16 * unknowns + 1), 2), 12))


def machine_memory() -> float:
    """The physical memory, or a container's or batch job's share of it."""
    limits = [float(psutil.virtual_memory().total)]
    for path in map(Path, _CONTAINER_LIMITS):
        try:
            limits.append(float(path.read_text(encoding="ascii")))
        except (OSError, ValueError):  # there is no such file, or it says "max"
            continue
    return min(limits)


def check_memory(size: Size, limit: float | None) -> None:
    allowed = machine_memory() if limit is None else limit
    if size.bytes <= allowed:
        return
    what = f"{size.cells:,} cells"
    if size.frequencies:
        what += f", {size.frequencies:,} frequencies and {size.unknowns - 1:,} super-levels"
    owner = "this machine has" if limit is None else "cube.memory allows"
    roots = math.floor((size.cells * max(allowed - _PROGRAM, 0) / size.bytes) ** (1 / 3))
    raise InputError(
        f"{what} need about {size.bytes / GIGABYTE:,.1f} GB of memory, but {owner} "
        f"{allowed / GIGABYTE:,.1f} GB",
        hint=f"About {roots} cells along an axis would fit. A larger cube.bin_width, a lower "
        "atoms.resolution and fewer cube.halvings also need less.",
    )
