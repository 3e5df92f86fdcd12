"""Problems of three-dimensional radiation hydrodynamics with known answers."""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

from alphard.base.arrays import Floats
from alphard.base.constants import A_RADIATION, C_LIGHT, K_BOLTZMANN
from alphard.base.domains import OPEN, Domain
from alphard.hydro.cartesian.fluid import Fluid, IdealGas
from alphard.hydro.cartesian.sweep import GHOSTS
from alphard.radhydro.cartesian.atom import IONIZATION
from alphard.radhydro.cartesian.flow import RadiatingFluid
from alphard.radhydro.cartesian.grey import BRIGHTNESS, GAMMA, GreyMatter
from alphard.radhydro.cartesian.hydrogen import HYDROGEN_MASS, IONIZED, NEUTRAL, Hydrogen
from alphard.verify.hydro_3d import WALLS

# The subcritical shock of Mach 3 of Lowrie & Edwards (2008), in CGS.
_SHOCK = GreyMatter(absorption=577.0, power=0.0, particle_mass=1.0)
_DENSITY, _TEMPERATURE, _MACH = 5.69, 2.18e6, 3.0


class ShockProfile(NamedTuple):
    place: Floats  # from the jump in density
    density: Floats
    gas: Floats  # temperature
    radiation: Floats  # temperature


def stromgren_front(count: int = 16) -> float:
    """The radius of the ionized region around a star that lights up, against Strömgren's law."""
    _, radius, exact = stromgren_radii(count)
    return float(np.max(np.abs(radius / exact - 1)))


def radiating_shock(count: int = 256) -> float:
    """The temperatures of gas and radiation in a steady grey shock, against the exact structure."""
    found, exact = shock_profile(count), steady_shock()
    within = (found.place > -8e-3) & (found.place < 1e-3)  # the precursor and the spike
    errors = []
    for values, truth in zip(found[2:], exact[2:], strict=True):
        expected = np.interp(found.place[within], exact.place, truth)
        errors.append(np.abs(values[within] - expected).sum() / expected.sum())
    return float(np.max(errors))


def stromgren_radii(count: int) -> tuple[Floats, Floats, Floats]:
    """Times in those of recombination, and the radii found and expected, in one octant.

    Those found are [time, kind]: by volume, and along an axis and two diagonals. The radius is
    Rₛ (1 - exp(-t))^(1/3), for hydrogen of 100 per cm³ that is held at 10⁴ K.
    """
    density, photons, recombination, colour = 100.0, 1e49, 2.59e-13, 12_000.0
    final = (3 * photons / (4 * math.pi * recombination * density**2)) ** (1 / 3)
    domain = Domain((count,) * 3, GHOSTS, (("wall", "open"),) * 3)
    fluid = Fluid(domain, 1.2 * final / count, IdealGas(GAMMA), scalars=1, species=3)
    fluid.density[:], fluid.species[NEUTRAL] = density * HYDROGEN_MASS, 1.0
    fluid.energy[:] = 1.5 * K_BOLTZMANN * 1e4 / HYDROGEN_MASS
    fluid.settle()
    matter = Hydrogen(colour, [-0.6 * final] * 3, fixed_temperature=1e4)
    # The black body's ionizing photons per erg, from the first term of Planck's series.
    x = IONIZATION / (K_BOLTZMANN * colour)
    per_erg = 15 / math.pi**4 * (x**2 + 2 * x + 2) * math.exp(-x) / (K_BOLTZMANN * colour)
    # The moment equations keep the shape of an unresolved source far out, so the star has a size.
    square = sum((axis - at) ** 2 for axis, at in zip(fluid.centres(), matter.centre, strict=True))
    star = np.maximum(1 - square / (0.3 * final) ** 2, 0)
    power = photons / per_erg * star / (8 * fluid.integral(star / fluid.density))
    flow = RadiatingFluid(fluid, matter, lambda _: power)
    times, radii = np.array([0.25, 0.5, 1, 2, 4]), []
    for time in times / (recombination * density):
        while fluid.time < time:
            flow.longest = min(flow.longest, 0.04 / (recombination * density) + 0.15 * fluid.time)
            flow.advance(time)
        volume = 8 * fluid.integral(fluid.species[IONIZED] / fluid.density)
        ionized = domain.whole(fluid.species[IONIZED])
        lines = ionized[:, 0, 0], ionized[..., 0].diagonal(), ionized.diagonal().diagonal()
        lengths = [line.sum() * math.sqrt(axes) * fluid.width for axes, line in enumerate(lines, 1)]
        radii.append([np.cbrt(0.75 / math.pi * volume), *lengths])
    return times, np.array(radii), final * np.cbrt(-np.expm1(-times))[:, np.newaxis]


def shock_profile(count: int) -> ShockProfile:
    """Grown from a bare jump between the states far ahead and far behind, along x."""
    domain = Domain((count, 1, 1), GHOSTS, (OPEN, WALLS, WALLS))
    fluid = Fluid(domain, 0.024 / count, IdealGas(GAMMA))
    ends = _end_states()
    behind = (fluid.centres()[0] > 0.004).astype(int)
    fluid.density[:], fluid.velocity[0], temperature = ends.T[:, behind]
    fluid.energy[:] = _SHOCK.heat_capacity * temperature
    fluid.settle()
    incident = [*BRIGHTNESS * ends[:, 2] ** 4, 0, 0, 0, 0]
    flow = RadiatingFluid(fluid, _SHOCK, incident=incident, eddington=True)
    flow.fields[0].mean_intensity[:] = BRIGHTNESS * temperature**4
    while fluid.time < 6e-10:
        flow.advance(6e-10)
    radiation = (flow.fields[0].mean_intensity / BRIGHTNESS) ** 0.25
    profiles = domain.whole(np.array([fluid.density, _SHOCK.temperature(fluid), radiation]))
    density, gas, radiation = profiles[..., 0, 0]
    place = (np.arange(count) - np.argmax(np.diff(density)) - 0.5) * fluid.width
    return ShockProfile(place, density, gas, radiation)


def steady_shock() -> ShockProfile:
    """In the Eddington approximation, from the ordinary differential equations.

    The fluxes of mass, momentum and energy are constant. That gives the gas's state for each
    density E and total flux G of the radiation's energy, on a supersonic and a subsonic branch.
    The two are followed from far ahead and from far behind to where E and G meet.
    """
    ends, gas_constant = _end_states(), (GAMMA - 1) * _SHOCK.heat_capacity
    mass, momentum, energy = _fluxes(*ends[0])
    enthalpy, opacity = GAMMA / (GAMMA - 1), _SHOCK.absorption

    def gas(e: Floats, g: Floats, sign: int) -> tuple[Floats, Floats]:
        a, b = mass * (enthalpy - 0.5), enthalpy * (momentum - e / 3)
        speed = (b + sign * np.sqrt(np.maximum(b**2 - 4 * a * (energy - g), 0))) / (2 * a)
        return speed, (momentum - e / 3 - mass * speed) * speed / (mass * gas_constant)

    def branch(end: Floats, sign: int) -> Floats:
        def slopes(_: float, state: Floats) -> list[Floats]:
            e, g = state
            speed, temperature = gas(e, g, sign)
            rise = -3 * opacity * (g - 4 / 3 * speed * e) / C_LIGHT
            emission = C_LIGHT * opacity * (A_RADIATION * temperature**4 - e)
            return [rise, emission + speed * rise / 3]

        def is_past(_: float, state: Floats) -> float:
            return float(state[0] / A_RADIATION - ends[(1 + sign) // 2, 2] ** 4)

        is_past.terminal = True  # type: ignore[attr-defined]
        e = A_RADIATION * end[2] ** 4
        start = [e * (1 + sign * 1e-6), 4 / 3 * end[1] * e]
        path = solve_ivp(
            slopes, (0, sign), start, "LSODA", events=is_past, rtol=1e-9, max_step=2e-5
        )
        return np.vstack([path.t, path.y, *gas(path.y[0], path.y[1], sign)])

    ahead, behind = branch(ends[0], 1), branch(ends[1], -1)[:, ::-1]

    def at(path: Floats, e: float) -> Floats:
        return np.array([np.interp(e, path[1], row) for row in path])

    jump = brentq(lambda e: at(ahead, e)[2] - at(behind, e)[2], behind[1, 0], behind[1, -1])
    ahead = np.column_stack([ahead[:, ahead[1] < jump], at(ahead, jump)])
    behind = np.column_stack([at(behind, jump), behind[:, behind[1] > jump]])
    ahead[0], behind[0] = ahead[0] - ahead[0, -1], behind[0] - behind[0, 0]
    place, e, _, speed, temperature = np.hstack([ahead, behind])
    return ShockProfile(place, mass / speed, temperature, (e / A_RADIATION) ** 0.25)


def _fluxes(density: float, speed: float, temperature: float) -> Floats:
    """Of mass, momentum and energy, where gas and radiation are in equilibrium."""
    heat, radiation = density * _SHOCK.heat_capacity * temperature, A_RADIATION * temperature**4
    momentum = density * speed**2 + (GAMMA - 1) * heat + radiation / 3
    energy = speed * (density * speed**2 / 2 + GAMMA * heat + 4 / 3 * radiation)
    return np.array([density * speed, momentum, energy])


def _end_states() -> Floats:
    """[ahead or behind]: density, velocity and temperature."""
    sound_speed = math.sqrt(GAMMA * (GAMMA - 1) * _SHOCK.heat_capacity * _TEMPERATURE)
    ahead = np.array([_DENSITY, _MACH * sound_speed, _TEMPERATURE])
    jump = fsolve(
        lambda ratio: _fluxes(*ahead * ratio) / _fluxes(*ahead) - 1, [3, 1 / 3, 3.7], xtol=1e-13
    )
    return np.array([ahead, ahead * jump])
