"""Hydrodynamical problems with known answers."""

import math

import numpy as np
from scipy.integrate import trapezoid
from scipy.optimize import brentq, minimize_scalar, newton

from alphard.base.arrays import Floats
from alphard.eos.electrons import electron_table
from alphard.eos.stellar import Mixture, mixture_of, state_at
from alphard.hydro.flow import Flow
from alphard.hydro.ignition import Front, ReactiveFlow
from alphard.hydro.matter import IdealGas, StellarMatter
from alphard.hydro.star import WhiteDwarf, build_star
from alphard.hydro.zones import Space, new_zones
from alphard.nuclear.equilibrium import equilibrium
from alphard.nuclear.network import build_network
from alphard.nuclear.species import Species

TUBE, BALL = Space(spherical=False, walled=True), Space(spherical=True, walled=True)

_FUEL = {Species(6, 12): 0.5, Species(8, 16): 0.5}

Profiles = tuple[Floats, Floats, Floats]  # the zones' centres, a quantity, and its exact values


def sod() -> float:
    """The density in Sod's shock tube, with the shock captured, against the exact solution."""
    return mean_error(*sod_profiles()[1:])


def noh() -> float:
    """The density behind Noh's spherical shock, which is tracked, against the exact 64."""
    radius, density, exact = noh_profiles()
    return mean_error(density[radius < 0.2], exact[radius < 0.2], radius[radius < 0.2] ** 2)


def sedov() -> float:
    """The pressure in a spherical blast with a tracked shock, against Sedov's solution."""
    radius, pressure, exact = sedov_profiles()
    return mean_error(pressure, exact, np.gradient(radius))


def smooth_order() -> float:
    """How far the order of convergence on smooth flow falls short of 2, planar and spherical."""
    return float(np.max([0.0, *(1 - order / 2 for order in smooth_orders())]))


def star_at_rest() -> float:
    """The largest Mach number or change of density in a white dwarf over ten sound crossings."""
    flow, _ = build_star(WhiteDwarf(central_density=2.6e9), build_network("small"), 100)
    zones, density = flow.zones, flow.zones.density.copy()
    until = 10 * 2 * np.sum(np.diff(zones.radius) / zones.sound_speed)
    drift = []
    while flow.time < until:
        flow.advance(until)
        drift.append(
            np.max(np.abs([zones.velocity / zones.sound_speed, zones.density / density - 1]))
        )
    return float(np.max(drift))


def chapman_jouguet(density: float = 1e8) -> float:
    """A plane detonation's speed against the Chapman-Jouguet speed for ash in equilibrium."""
    network, count = build_network("small"), 200
    abundance, ones = network.abundances(_FUEL), np.ones(count)
    matter = StellarMatter(network, abundance, np.full(count, 1e8))
    energy = state_at(matter.table, density, 1e8, Mixture(*matter.mixture[0])).energy
    zones = new_zones(TUBE, np.linspace(0, 1e8, count + 1), density * ones, 0 * ones, energy * ones)
    flow = Flow(TUBE, zones, matter)
    reactive = ReactiveFlow(flow, matter, Front(mode="detonation"))
    reactive.ignite()
    track = []
    while flow.front < 0.9 * count:
        reactive.advance(1.0)
        track.append((flow.time, zones.radius[flow.front]))
    time, position = np.transpose(track[len(track) // 2 :])
    return float(np.polyfit(time, position, 1)[0] / chapman_jouguet_speed(density) - 1)


def chapman_jouguet_speed(density: float) -> float:
    """The least speed of a jump from carbon and oxygen at 10⁸ K to ash in equilibrium."""
    network = build_network("small")
    nuclides, abundance = network.nuclides, network.abundances(_FUEL)

    def thermodynamics(rho: float, temperature: float, y: Floats) -> tuple[float, float]:
        mixture = mixture_of(nuclides.charge, nuclides.coulomb_weight, y)
        state = state_at(electron_table(), rho, temperature, mixture)
        return state.pressure, state.energy + float(y @ nuclides.rest_energy)

    pressure, total = thermodynamics(density, 1e8, abundance)

    def speed(compression: float) -> float:
        rho, shrinkage = density * compression, (1 - 1 / compression) / density

        def ash(temperature: float) -> tuple[float, float]:
            fractions = equilibrium(network, rho, temperature, 0.5)
            return thermodynamics(rho, temperature, fractions / nuclides.nucleons)

        hot = brentq(
            lambda t: ash(t)[1] - total - (ash(t)[0] + pressure) * shrinkage / 2, 3e9, 3e10
        )
        return math.sqrt((ash(hot)[0] - pressure) / shrinkage) / density

    return float(minimize_scalar(speed, bounds=(1.1, 2.5)).fun)


def sod_profiles(count: int = 200) -> Profiles:
    radius = np.linspace(0, 1, count + 1)
    left = radius[1:] <= 0.5
    flow = _run(
        TUBE, 1.4, radius, np.where(left, 1, 0.125), 0 * radius[1:], np.where(left, 1, 0.1), 0.2
    )
    centre = _centres(flow)
    return centre, flow.zones.density, sod_density((centre - 0.5) / 0.2)


def sod_density(speed: Floats) -> Floats:
    """The exact solution, at the distance from the membrane over the time."""
    sound = math.sqrt(1.4)

    def behind_fan(p: float) -> float:
        return 5 * sound * (1 - p ** (1 / 7))

    pressure = brentq(lambda p: behind_fan(p) - (p - 0.1) / math.sqrt((6 * p + 0.1) / 40), 0.1, 1)
    contact, shocked = behind_fan(pressure), 0.125 * (6 * pressure + 0.1) / (pressure + 0.6)
    fan = np.clip((5 - speed / sound) / 6, pressure ** (1 / 7), 1) ** 5
    ahead = np.where(speed < contact * shocked / (shocked - 0.125), shocked, 0.125)
    return np.where(speed < contact, fan, ahead)


def noh_profiles(count: int = 400) -> Profiles:
    ones, time = np.ones(count), 0.6
    radius = np.linspace(0, 1, count + 1)
    flow = _run(Space(spherical=True), 5 / 3, radius, ones, -ones, 1e-6 * ones, time, front=1)
    centre = _centres(flow)
    return centre, flow.zones.density, np.where(centre < time / 3, 64, (1 + time / centre) ** 2)


def sedov_profiles(count: int = 400) -> Profiles:
    """Unit energy in gas of unit density and γ = 1.4, at unit time."""
    gamma, ones = 1.4, np.ones(count)
    radius = np.linspace(0, 1.2, count + 1)
    pressure = 1e-8 * ones
    pressure[0] = (gamma - 1) / (4 * math.pi / 3 * radius[1] ** 3)
    flow = _run(BALL, gamma, radius, ones, 0 * ones, pressure, 1.0, front=1)
    centre = _centres(flow)
    return centre, flow.zones.pressure, np.interp(centre, *sedov_pressure(gamma), right=0)


def sedov_pressure(gamma: float) -> tuple[Floats, Floats]:
    """Radii up to the shock, and the exact pressure there (Landau & Lifshitz, §106).

    The energy, the density and the time are one.
    """
    core = np.geomspace(1e-14, 1, 20_000)
    v = (1 + core * (gamma - 1) / (gamma + 1)) / gamma  # in units of 2r/5t
    nu1 = -(13 * gamma**2 - 7 * gamma + 12) / ((3 * gamma - 1) * (2 * gamma + 1))
    nu2 = 5 * (gamma - 1) / (2 * gamma + 1)
    middle = (gamma + 1) / (7 - gamma) * (5 - (3 * gamma - 1) * v)
    xi = (((gamma + 1) * v / 2) ** -2 * middle**nu1 * core**nu2) ** 0.2
    density = (
        (gamma + 1) / (gamma - 1) * core ** (3 / (2 * gamma + 1)) * middle ** (-nu1 / (2 - gamma))
    )
    density *= ((gamma + 1) / (gamma - 1) * (1 - v)) ** (-2 / (2 - gamma))
    scaled = density * xi**2 * (gamma + 1) * (1 - v) * v**2 / (2 * core)  # the pressure
    integrand = (density * (xi * v) ** 2 / 2 + scaled / (gamma - 1)) * xi**2
    shock = (16 * math.pi / 25 * trapezoid(integrand, xi)) ** -0.2
    return shock * xi, (0.4 * shock) ** 2 * scaled


def smooth_orders() -> tuple[float, float]:
    """From 128 to 256 zones: of a steepening plane wave, and of sound in a sphere."""
    plane, sphere = (
        math.log2(error(128) / error(256)) for error in (_simple_wave, _ringing_sphere)
    )
    return plane, sphere


def _simple_wave(count: int) -> float:
    """In the mass coordinate each density travels unchanged at ρc, here ρ^(4/3)."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    mass = (np.arange(count)[:, np.newaxis] + (1 + nodes) / 2) / count

    def initial(m: Floats) -> Floats:
        return 1 + 0.1 * np.exp(-(((m - 0.35) / 0.08) ** 2))

    def means(time: float) -> tuple[Floats, Floats, Floats]:
        rho = initial(newton(lambda m: m + initial(m) ** (4 / 3) * time - mass, mass - time))
        volume, velocity, energy = 1 / rho, 3 * (np.cbrt(rho) - 1), 0.9 * rho ** (2 / 3)
        return volume @ weights / 2, velocity @ weights / 2, energy @ weights / 2

    volume, velocity, energy = means(0.0)
    radius = np.append(0, np.cumsum(volume)) / count
    flow = _run(TUBE, 5 / 3, radius, 1 / volume, velocity, 2 / 3 * energy / volume, 0.25)
    return float(np.mean(np.abs(flow.zones.velocity - means(0.25)[1])))


def _ringing_sphere(count: int) -> float:
    """The lowest mode, sin(kr)/kr with tan k = k, after 1.1 periods."""
    k, amplitude = brentq(lambda x: math.tan(x) - x, 4, 4.6), 1e-7
    radius = np.linspace(0, 1, count + 1)
    x = k * radius
    mode = amplitude * 3 * np.diff(np.sin(x) - x * np.cos(x)) / np.diff(x**3)
    flow = _run(BALL, 5 / 3, radius, 1 + mode, 0 * mode, 0.6 + mode, 2.2 * math.pi / k)
    return mean_error(flow.zones.pressure - 0.6, mode * math.cos(2.2 * math.pi))


def _run(
    space: Space,
    gamma: float,
    radius: Floats,
    density: Floats,
    velocity: Floats,
    pressure: Floats,
    until: float,
    front: int | None = None,
) -> Flow:
    energy = pressure / ((gamma - 1) * density)
    flow = Flow(space, new_zones(space, radius, density, velocity, energy), IdealGas(gamma))
    flow.front = front or flow.front
    while flow.time < until:
        flow.advance(until)
    return flow


def _centres(flow: Flow) -> Floats:
    return (flow.zones.radius[1:] + flow.zones.radius[:-1]) / 2


def mean_error(values: Floats, exact: Floats, weights: Floats | float = 1.0) -> float:
    return float(np.sum(weights * np.abs(values - exact)) / np.sum(weights * np.abs(exact)))
