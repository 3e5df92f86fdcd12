"""The stretched-sphere approximation: a solved sphere, carried onto a spheroid.

Each shell becomes a spheroid of the same volume, and keeps its opacities, its emissivities and
its mean intensity. Temperatures and populations thus do not respond to the new shape. Only the
last electron scatterings, which make the polarization, are solved in it.
"""

from alphard.coupling.iteration import Solution
from alphard.coupling.snapshot import Stage
from alphard.model.mapping import mesh_around, shell_means
from alphard.montecarlo.atmosphere import BIN_WIDTH, Atmosphere

APPROXIMATION = "stretched sphere"


def on_spheroid(
    stage: Stage,
    solution: Solution,
    roots: int,
    axis_ratio: float,
    halvings: int = 1,
    bin_width: float = BIN_WIDTH,
) -> Atmosphere:
    """On `roots`³ cells, whose inner half is halved as by `mesh_around`. Finer bins are joined."""
    ejecta, radiation = stage.scene.ejecta, solution.radiation
    mesh = mesh_around(ejecta, roots, axis_ratio, mass_beyond=0.0, halvings=halvings)
    return Atmosphere(
        mesh,
        stage.time,
        stage.grid,
        radiation.opacity,
        radiation.moments.mean_intensity,
        growth=stage.scene.brightness[1],
        columns=shell_means(mesh, ejecta.velocity_edges, axis_ratio),
    ).coarsened(bin_width)
