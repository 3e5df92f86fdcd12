"""The numerical choices of radiation hydrodynamics."""

from dataclasses import dataclass, field
from typing import Literal

from alphard.montecarlo.torch import Torch
from alphard.radhydro.material import Floors

Frequencies = Literal["grey", "many"]


@dataclass(frozen=True)
class Method:
    """docs/core-collapse.md gives the accuracy that these defaults buy."""

    frequencies: Frequencies = "many"
    zones: int = 160  # of the first grid
    halvings: int = 3  # of a zone by the torch, at most; none keeps the first grid
    rezoning_steps: int = 30
    torch: Torch = field(default_factory=Torch)
    grey_step: float = 0.01  # the longest, in ln t
    spectral_step: float = 0.04
    largest_change: float = 0.1  # of a zone's heat by the flow of grey light, in one step
    floors: Floors = field(default_factory=Floors)
    hand_over: bool = True
