"""Whether a launcher has started this process. Asking must not cost the import of numpy."""

import os

# By which MPICH, Intel MPI, Open MPI and Slurm tell a process that it is one of several.
VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


def is_launched() -> bool:
    return any(name in os.environ for name in VARIABLES)
