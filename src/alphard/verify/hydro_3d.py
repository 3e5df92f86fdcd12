"""Three-dimensional hydrodynamical problems with known answers."""

import math
from collections.abc import Sequence

import numpy as np

from alphard.base import ranks
from alphard.base.arrays import Floats
from alphard.base.domains import OPEN, Boundaries, Domain
from alphard.hydro.cartesian.fluid import Fluid, IdealGas
from alphard.hydro.cartesian.gravity import SelfGravity
from alphard.hydro.cartesian.sweep import GHOSTS
from alphard.hydro.zones import GRAVITATION
from alphard.verify.hydro import Profiles, mean_error, sedov_pressure, sod_density

WALLS: Boundaries = ("wall", "wall")
PERIODIC: Boundaries = ("periodic", "periodic")


def sod_along_axes() -> float:
    """The density in Sod's shock tube along x, y and z of the 3-D grid: the worst of the three."""
    return float(np.max([mean_error(*sod_profiles(axis)[1:]) for axis in range(3)]))


def sod_along_diagonal() -> float:
    """The density in Sod's shock tube along the diagonal of the 3-D grid."""
    return mean_error(*diagonal_sod_profiles()[1:])


def sedov() -> float:
    """The radius of a blast wave's densest shell in 3-D, along an axis and two diagonals."""
    fluid = sedov_blast()
    density, exact = fluid.domain.whole(fluid.density), sedov_pressure(1.4)[0][-1]
    k, errors = np.arange(len(density)), []
    for direction in (1, 0, 0), (1, 1, 0), (1, 1, 1):
        index = np.outer(direction, k)
        radius, line = np.linalg.norm(index + 0.5, axis=0) * fluid.width, density[tuple(index)]
        peak = slice(np.argmax(line) - 1, np.argmax(line) + 2)
        curvature, slope, _ = np.polyfit(radius[peak], line[peak], 2)
        errors.append(-slope / (2 * curvature) / exact - 1)
    return float(np.max(np.abs(errors)))


def rayleigh_taylor(count: int = 48) -> float:
    """The linear growth rate of one three-dimensional mode, against √(A g k)."""
    time, amplitude, exact = rayleigh_taylor_growth(count)
    late = time > time[-1] / 2
    # An interface that starts flat, but moving, has a velocity that grows as cosh(rate × time).
    phase = np.arccosh(amplitude[late] / amplitude[0])
    return float(np.polyfit(time[late], phase, 1)[0] / exact - 1)


def composition_front() -> float:
    """The largest error of pressure as a dense blob of other species moves at Mach 100."""
    fluid = new_fluid((24,) * 3, 1 / 24, (PERIODIC,) * 3, species=3)
    x, y, z = fluid.centres()
    inside = x**2 + y**2 + z**2 < 0.3**2
    fluid.species[:] = inside * (x > 0), inside * (x <= 0), ~inside
    fluid.velocity[:] = np.reshape([0.8, 0.48, -0.36], (3, 1, 1, 1)) * 100 * math.sqrt(1.4)
    fill(fluid, np.where(inside, 100.0, 1.0), 1.0)
    run(fluid, 1 / (80 * math.sqrt(1.4)))
    return float(ranks.largest(np.abs(fluid.pressure - 1).max()))


def conservation() -> float:
    """The largest change of mass, species, momentum and energy as a blast stirs a closed box."""
    fluid = stirred_box()

    def totals() -> Floats:
        energy = fluid.energy + np.sum(fluid.velocity**2, axis=0) / 2
        return fluid.integral(np.array([1 + 0 * energy, *fluid.species, *fluid.velocity, energy]))

    before = totals()
    run(fluid, 0.3)
    unity = ranks.largest(np.abs(fluid.species.sum(axis=0) - 1).max())
    return float(np.max([*np.abs(totals() / before - 1), unity]))


def self_gravity(count: int = 32, multipoles: int = 8) -> float:
    """The gravity within a ball of density 1 - r² that lies a third of its radius off centre."""
    fluid = new_fluid((count,) * 3, 2.8 / count, (OPEN,) * 3)
    x, y, z = fluid.centres()
    place = np.array(np.broadcast_arrays(x - 0.1, y + 0.2, z - 0.25))
    square = np.sum(place**2, axis=0)
    fluid.density[:] = np.maximum(1 - square, 0)
    exact = -4 * math.pi * GRAVITATION * (1 / 3 - square / 5) * place
    error = SelfGravity(multipoles)(fluid) - exact
    return float(
        fluid.integral(np.linalg.norm(error, axis=0))
        / fluid.integral(np.linalg.norm(exact, axis=0))
    )


def stirred_box(cells: Sequence[int] = (20, 18, 15)) -> Fluid:
    fluid = new_fluid(cells, 1 / cells[0], (PERIODIC,) * 3, species=4)
    x, y, z = fluid.centres()
    stripes = np.array(np.broadcast_arrays(x > 0.1, np.sin(9 * y) ** 2, z < x, 0.01))
    fluid.species[:] = stripes / stripes.sum(axis=0)
    fluid.velocity[:] = np.reshape([0.5, -0.3, 0.2], (3, 1, 1, 1))
    fill(fluid, 1 + 2.0 * (y > z), 1 + 4.0 * ((x - 0.1) ** 2 + y**2 + z**2 < 0.05))
    return fluid


def sod_profiles(axis: int, count: int = 200) -> Profiles:
    fluid = new_fluid(np.roll([count, 3, 2], axis).tolist(), 1 / count, (OPEN,) * 3)
    left = fluid.centres()[axis] < 0
    fill(fluid, np.where(left, 1, 0.125), np.where(left, 1, 0.1))
    run(fluid, 0.2)
    position = (np.arange(count) + 0.5) / count - 0.5
    density = np.moveaxis(fluid.domain.whole(fluid.density), axis, 0)[:, 1, 1]
    return position, density, sod_density(position / 0.2)


def diagonal_sod_profiles(count: int = 96) -> Profiles:
    """In a periodic cube the membranes are planes of x + y + z. The waves of two do not meet."""
    fluid = new_fluid((count,) * 3, 2 * math.sqrt(3) / count, (PERIODIC,) * 3)
    plane = sum(np.ix_(*(np.arange(part.start, part.stop) for part in fluid.domain.block)))
    left = plane % count < count // 2
    fill(fluid, np.where(left, 1, 0.125), np.where(left, 1, 0.1))
    run(fluid, 0.25)
    position = (np.arange(count) + 0.5) * 2 / count - 1
    density, near = fluid.domain.whole(fluid.density)[:, 0, 0], np.abs(position) < 0.5
    return position[near], density[near], sod_density(position[near] / 0.25)


def sedov_blast(count: int = 32) -> Fluid:
    """One octant, with the energy in its corner cell."""
    fluid = new_fluid((count,) * 3, 1.2 / count, (("wall", "open"),) * 3)
    corner = sum(fluid.centres()) < 3 * (1.1 - count) / 2 * fluid.width
    fill(fluid, 1.0, np.where(corner, 0.4 / 8 / fluid.width**3, 1e-6))
    run(fluid, 1.0)
    return fluid


def rayleigh_taylor_growth(count: int) -> tuple[Floats, Floats, float]:
    """Times, the mode's vertical momentum, and the rate for incompressible fluids.

    A wavelength in x or y is `count` cells, of which the grid holds half. The fluid starts with
    the eigenmode's velocity, which stays far below that of sound.
    """
    fluid = new_fluid((count // 2, count // 2, 3 * count // 2), 1 / count, (WALLS,) * 3)
    x, y, z = fluid.centres()
    across, wavenumber, gravity, atwood = 2 * math.pi, 2 * math.pi * math.sqrt(2), 1.0, 1 / 2
    rate = math.sqrt(atwood * gravity * wavenumber)
    mode = np.sin(across * x) * np.sin(across * y) * np.exp(-wavenumber * np.abs(z))
    fluid.velocity[2] = 0.002 * mode
    sideways = 0.002 * np.sign(z) * np.exp(-wavenumber * np.abs(z)) / math.sqrt(2)
    fluid.velocity[0] = -sideways * np.cos(across * x) * np.sin(across * y)
    fluid.velocity[1] = -sideways * np.sin(across * x) * np.cos(across * y)
    density = np.where(z > 0, 3.0, 1.0)
    fill(fluid, density, 10 - gravity * density * z)
    fluid.gravity = lambda _: np.reshape([0, 0, -gravity], (3, 1, 1, 1))
    track = [(0.0, float(fluid.integral(mode * fluid.velocity[2])))]
    while fluid.time < 3 / rate:
        fluid.advance()
        track.append((fluid.time, float(fluid.integral(mode * fluid.velocity[2]))))
    time, amplitude = np.transpose(track)
    return time, amplitude, rate


def new_fluid(
    cells: Sequence[int], width: float, boundaries: Sequence[Boundaries], species: int = 0
) -> Fluid:
    return Fluid(Domain(cells, GHOSTS, boundaries), width, IdealGas(1.4), species=species)


def fill(fluid: Fluid, density: Floats | float, pressure: Floats | float) -> None:
    fluid.density[:] = density
    fluid.energy[:] = pressure / (0.4 * fluid.density)
    fluid.settle()


def run(fluid: Fluid, until: float) -> None:
    while fluid.time < until:
        fluid.advance(until)
