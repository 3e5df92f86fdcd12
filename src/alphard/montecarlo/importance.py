"""How packets are shared among zones. This sets the noise, never the expected result."""

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.kernels import inline

SPLIT_ABOVE, _ROULETTE_BELOW = 3.0, 0.15  # a packet's power over what is typical of its zone
_MOST_COPIES = 8
_EVENNESS = 0.9  # 0 would give all packets the same power, 1 all zones the same traffic
_FAINTEST_FLOW = 1e-8  # of the strongest, down to which packets are kept plentiful
_SLANT = 1.5  # paths are longer than radial ones, and ran through denser ejecta
_STEEPEST_FALL = 4.0  # e-folds in one zone; more would multiply packets that never cross it


def zone_importance(emission: Floats, optical_depth: Floats) -> Floats:
    """Greater where less gamma-ray power is expected, from two arrays [shell, line]."""
    depth = np.minimum(_SLANT * optical_depth, _STEEPEST_FALL)
    outward = _flow_along(emission, depth)
    inward = _flow_along(emission[::-1], depth[::-1])[::-1]
    flow = (emission + outward + inward).sum(axis=1)
    return np.maximum(flow / flow.max(), _FAINTEST_FLOW) ** -_EVENNESS


@inline
def split_or_cull(photons: float, excess: float, chance: float) -> tuple[float, int]:
    """The photons of each copy of a packet, and their number. On average the sum is the same."""
    if excess > SPLIT_ABOVE:
        copies = int(min(excess, _MOST_COPIES))
        return photons / copies, copies
    if excess < _ROULETTE_BELOW:
        survival = excess / (2 * _ROULETTE_BELOW)
        return photons / max(survival, chance), int(chance < survival)
    return photons, 1


def _flow_along(emission: Floats, depth: Floats) -> Floats:
    """The power that reaches the middle of each zone, unscattered, from the zones before it."""
    across_half = np.exp(-depth / 2)
    flow = np.zeros_like(emission)
    for zone in range(1, len(flow)):
        leaving = (flow[zone - 1] + emission[zone - 1]) * across_half[zone - 1]
        flow[zone] = leaving * across_half[zone]
    return flow
