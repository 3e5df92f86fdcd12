"""Run the named benchmarks, or all of them, which takes some hours on a quiet machine."""

import subprocess
import sys
from pathlib import Path

BENCHMARKS = (
    "radiation",
    "scaling",
    "atoms",
    "gamma",
    "polarization",
    "explosion",
    "core_collapse",
    "cube",
    "hydro_3d",
    "ranks",
)

if __name__ == "__main__":
    # A process each, for a child's peak memory is never below that of its parent.
    for name in sys.argv[1:] or BENCHMARKS:
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
