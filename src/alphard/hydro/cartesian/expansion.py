"""The grid's expansion with the ejecta, and the thin gas that stands for the vacuum around them."""

import numpy as np

from alphard.base import ranks
from alphard.hydro.cartesian.fluid import Fluid

# The cube that holds all but this share of the mass is kept at this share of the grid's width.
OUTSIDE, FILLED = 1e-3, 0.85
# Of the grid's mean density: the vacuum's, and that below which gas may not set the time step.
VACUUM, _THIN = 1e-6, 1e-4

_RESPONSE = 8  # steps in which the grid makes up for a lag
_FASTEST_THIN, _HOTTEST_THIN = 5e8, 5e17  # cm/s relative to the grid, and erg/g


def follow_ejecta(fluid: Fluid, step: float) -> float:
    """Set the rate of expansion, and return the half width of the cube that holds the ejecta."""
    x, y, z = fluid.centres()
    distance = np.maximum(np.maximum(np.abs(x), np.abs(y)), np.abs(z))
    layers = (fluid.domain.cells[0] + 1) // 2
    half_width = fluid.domain.cells[0] * fluid.width / 2
    depth = ((half_width - distance) / fluid.width).astype(int).ravel()  # in layers, from outside
    outward = sum(axis * speed for axis, speed in zip((x, y, z), fluid.velocity, strict=True))
    weights = fluid.density, fluid.density * outward, fluid.density * (x**2 + y**2 + z**2)
    by_layer = ranks.total([np.bincount(depth, each.ravel(), layers) for each in weights])
    mass, flow, inertia = np.pad(by_layer.cumsum(axis=1), [(0, 0), (1, 0)])

    def at_edge(values: np.ndarray) -> float:
        return float(np.interp(OUTSIDE * mass[-1], mass, values))

    edge = half_width - at_edge(np.arange(layers + 1)) * fluid.width
    lag = edge / (FILLED * half_width) - 1
    fluid.expansion = max(at_edge(flow) / at_edge(inertia) + lag / (_RESPONSE * step), 0.0)
    return edge


def calm_vacuum(fluid: Fluid) -> None:
    """Keep the thinnest gas from vanishing, and from being faster or hotter than the ejecta."""
    mean = mean_density(fluid)
    fluid.outside = VACUUM * mean
    np.maximum(fluid.density, fluid.outside, out=fluid.density)
    thin = fluid.density < _THIN * mean
    for speed, place in zip(fluid.velocity, fluid.centres(), strict=True):
        grid = fluid.expansion * place
        np.clip(speed, grid - _FASTEST_THIN, grid + _FASTEST_THIN, out=speed, where=thin)
    np.minimum(fluid.energy, _HOTTEST_THIN, out=fluid.energy, where=thin)


def mean_density(fluid: Fluid) -> float:
    return float(ranks.total(fluid.density.sum()) / np.prod(fluid.domain.cells))
