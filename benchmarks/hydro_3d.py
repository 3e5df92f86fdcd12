"""Speed and memory of the three-dimensional hydrodynamics, on one thread.

`python benchmarks/hydro_3d.py ppm` times the ideal gas alone.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from process import Rows, cost_of, print_rows

from alphard.base.threads import use_threads
from alphard.hydro.cartesian.fluid import Fluid
from alphard.verify.hydro_3d import PERIODIC, fill, new_fluid


def blast(cells: int) -> Fluid:
    """A ball of a hundredfold pressure, a tenth of the periodic box in radius."""
    fluid = new_fluid((cells,) * 3, 1 / cells, (PERIODIC,) * 3)
    inside = sum(axis**2 for axis in fluid.centres()) < 0.1**2
    fill(fluid, 1.0, np.where(inside, 10.0, 0.1))
    return fluid


def _ideal_gas(cells: int, steps: int) -> Rows:
    fluid = blast(cells)
    fluid.advance()  # compiles
    start = time.process_time()
    for _ in range(steps):
        fluid.advance()
    rate = steps * cells**3 / (time.process_time() - start)
    return [(f"ideal gas, {cells}³ cells", rate, "zone updates/s")]


def _command(*arguments: str) -> Rows:
    with TemporaryDirectory() as folder:
        return cost_of(*arguments, "--threads=1", output=Path(folder)).rows(" ".join(arguments))


if __name__ == "__main__":
    with use_threads(1):
        print_rows(_ideal_gas(64, 200) + _ideal_gas(128, 20))
    if sys.argv[1:] != ["ppm"]:
        for command in ("explode", "off-centre"), ("run", "companion"), ("run", "cloud"):
            print_rows(_command(*command))
