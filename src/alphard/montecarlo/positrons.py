"""Positrons that travel: straight flights with a grey absorption (Colgate et al. 1980).

This is the limit of no magnetic field, or of one combed radially. A tangled field holds them
where they are made.
"""

import math

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.kernels import kernel
from alphard.model.cube import Ejecta3D
from alphard.model.ejecta import Ejecta
from alphard.model.mesh import OUTSIDE, Tree, cell_beyond, distance_to_face
from alphard.model.regrid import shell_quadrature
from alphard.montecarlo.philox import Stream, draw, fraction
from alphard.montecarlo.vectors import on_sphere, plus, point_in_cell

_DIRECTIONS = 24
_FLIGHTS = 64  # from each cell
_SPENT = 20.0  # the optical depth at which a flight ends
_GOLDEN = (math.sqrt(5) - 1) / 2


def positron_heating(ejecta: Ejecta, power: Floats, opacity: float) -> Floats:
    """What each zone absorbs of the kinetic `power` [zone] that the zones release."""
    edges, chi = ejecta.velocity_edges * ejecta.time, opacity * ejecta.density
    cosine, direction_weight = np.polynomial.legendre.leggauss(_DIRECTIONS)
    radii, volumes = shell_quadrature(edges)
    # A whole line meets the zones from the surface inwards, the central hole, and the zones again.
    crossed = np.concatenate([chi[::-1], [0.0], chi])
    heating = np.zeros_like(power)
    for zone in np.flatnonzero(power):
        start = np.outer(radii[zone], cosine).reshape(-1, 1)
        impact_squared = np.outer(radii[zone] ** 2, 1 - cosine**2).reshape(-1, 1)
        height = np.sqrt(np.maximum(edges**2 - impact_squared, 0.0))
        ahead = np.maximum(np.hstack([-height[:, ::-1], height]), start)
        depth = np.diff(ahead) * crossed
        stopped = np.exp(depth - np.cumsum(depth, axis=1)) * -np.expm1(-depth)
        weight = np.outer(volumes[zone], direction_weight).ravel()
        share = weight @ stopped / weight.sum()
        heating += power[zone] * (share[: chi.size][::-1] + share[chi.size + 1 :])
    return heating


def positron_heating_in_cells(ejecta: Ejecta3D, power: Floats, opacity: float, seed: int) -> Floats:
    """As `positron_heating`, by flights from random places."""
    return _fly(ejecta.mesh.tree, opacity * ejecta.density * ejecta.time, power, seed)


@kernel
def _fly(tree: Tree, chi: Floats, power: Floats, seed: int) -> Floats:
    heating = np.zeros_like(power)
    for source in range(power.size):
        stream, (tilt, turn, _, _) = draw(Stream(seed, source, 2**62))  # far from gamma rays' draws
        for flight in range(_FLIGHTS if power[source] > 0 else 0):
            stream, (x, y, z, _) = draw(stream)
            cell, at, depth = source, point_in_cell(tree, source, (x, y, z)), 0.0
            heading = on_sphere((flight + tilt) / _FLIGHTS, fraction(turn + flight * _GOLDEN))
            while cell != OUTSIDE and depth < _SPENT:
                length, side = distance_to_face(tree, cell, *at, *heading)
                stopped = -math.exp(-depth) * math.expm1(-chi[cell] * length)
                heating[cell] += stopped * power[source] / _FLIGHTS
                depth, at = depth + chi[cell] * length, plus(at, length, heading)
                cell = cell_beyond(tree, cell, side, *at)
    return heating
