"""The stretched-sphere approximation: a solved sphere, carried onto a spheroid.

Each shell becomes a spheroid of the same volume, and keeps its opacities, its emissivities and
its mean intensity. Temperatures and populations thus do not respond to the new shape. Only the
last electron scatterings, which make the polarization, are solved in it.
"""

from alphard.base.constants import C_LIGHT, KM
from alphard.base.radiation import FrequencyGrid
from alphard.coupling.iteration import Solution
from alphard.coupling.snapshot import Stage
from alphard.model.mapping import mesh_around, shell_means
from alphard.montecarlo.atmosphere import Atmosphere

APPROXIMATION = "stretched sphere"

_BIN_WIDTH = 800 * KM  # a third of 50 Å at 6000 Å; finer bins are joined


def on_spheroid(
    stage: Stage,
    solution: Solution,
    roots: int,
    axis_ratio: float,
    halvings: int = 1,
    bin_width: float = _BIN_WIDTH,
) -> Atmosphere:
    """On `roots`³ cells, whose inner half is halved as by `mesh_around`."""
    ejecta, own, radiation = stage.scene.ejecta, stage.grid, solution.radiation
    joined = max(round(bin_width / (own.step * C_LIGHT)), 1)
    grid = FrequencyGrid(own.highest, joined * own.step, (own.size - 1) // joined + 1)
    mesh = mesh_around(ejecta, roots, axis_ratio, mass_beyond=0.0, halvings=halvings)
    return Atmosphere(
        mesh,
        stage.time,
        grid,
        radiation.opacity.joined(joined),
        radiation.moments.mean_intensity[::joined],
        growth=stage.scene.brightness[1],
        columns=shell_means(mesh, ejecta.velocity_edges, axis_ratio),
    )
