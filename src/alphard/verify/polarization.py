"""Known answers for light that leaves a mesh: its polarization, and its spectrum."""

import math
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT, DAY, KM
from alphard.base.radiation import FrequencyGrid, Opacity
from alphard.base.simd import WIDTH
from alphard.base.threads import shared_map
from alphard.model.mapping import shell_means
from alphard.model.mesh import Mesh
from alphard.montecarlo.atmosphere import Atmosphere
from alphard.montecarlo.directions import Direction, sky_frames
from alphard.montecarlo.sightlines import observed_spectra
from alphard.montecarlo.stokes import SCATTERINGS, Sums, polarization, prepare
from alphard.montecarlo.thomson import PARAMETERS, Packets, peel_off
from alphard.transport.moments import Memory, MomentEquations
from alphard.transport.observer import Observer
from alphard.transport.shells import Shells
from alphard.transport.sphere import Sphere

# The degree of polarization by μ: Chandrasekhar 1960, Radiative Transfer, table XXIV.
CHANDRASEKHAR = {0.0: 0.11713, 0.1: 0.07448, 0.3: 0.04041, 0.6: 0.01627, 1.0: 0.0}

_GREY = FrequencyGrid(1e15, 0.05, 64)  # for matter that is the same at all frequencies
_MIDDLE = range(24, 24 + WIDTH)
_GRAZING = 2e-5  # stands for μ = 0, from which its polarization differs by 4e-5
_BATCHES = 64


class Measured(NamedTuple):
    value: Floats
    error: Floats


def thomson_atmosphere(
    cosines: Floats, packets: int, scatterings: int = SCATTERINGS
) -> tuple[Measured, Measured]:
    """The emergent I / F and degree of polarization of a deep, flat atmosphere of electrons.

    It is the middle of one side of a cube, 60 optical depths wide. All columns being alike, the
    packets last scatter in one. Before the `scatterings`, J is only Eddington's approximation.
    """
    mesh, per_cell = Mesh.uniform(3, 0.01 * KM), 20.0
    top, unit_depth = mesh.half_width / C_LIGHT, mesh.size[0] / C_LIGHT / per_cell
    tau = (top - mesh.centre[:, 2] / C_LIGHT) / unit_depth
    none = np.zeros((_GREY.size, mesh.cells))
    opacity = Opacity(none, none + 1 / (unit_depth * C_LIGHT * DAY), none, none, none, none)
    atmosphere = Atmosphere(mesh, DAY, _GREY, opacity, none + 0.75 * (tau + 2 / 3))
    rules, table = prepare(atmosphere, _MIDDLE, scatterings)
    cosines = np.maximum(cosines, _GRAZING)
    frames = sky_frames([Direction(math.acos(mu)) for mu in cosines])
    count, typical = packets // _BATCHES, math.sqrt(cosines.min() * cosines.max())
    power = 1.0 if cosines.size == 1 else 2.0  # of the Weibull distribution of their depths

    def batch(number: int) -> Floats:
        x = -np.log1p(-(np.arange(count) + np.random.default_rng(number).random(count)) / count)
        at = np.column_stack([0 * x, 0 * x, top - unit_depth * typical * x**power])
        height = unit_depth * typical * power * x ** (power - 1) * np.exp(x) / count
        cell = mesh.locate(np.minimum(at * C_LIGHT, (1 - 1e-12) * mesh.half_width))
        stokes = np.zeros((len(frames), PARAMETERS, WIDTH))
        peel_off(
            atmosphere.space,
            table,
            rules,
            Packets(cell, at, height, number * count, 1),
            frames,
            stokes,
        )
        return stokes

    sums = Sums((len(frames), PARAMETERS, WIDTH))
    for stokes in shared_map(batch, range(_BATCHES)):
        sums.add(stokes)
    values, errors = (part[..., 0].T for part in sums.estimate())
    return Measured(values[0] / cosines, errors[0] / cosines), Measured(-values[1], errors[1])


def chandrasekhar() -> float:
    """Polarization of a Thomson atmosphere against Chandrasekhar's, over its 11.7% at the limb."""
    cosines, exact = (np.array(list(part)) for part in (CHANDRASEKHAR, CHANDRASEKHAR.values()))
    found = [thomson_atmosphere(part, 100_000)[1].value for part in (cosines[:1], cosines[1:])]
    return float(np.max(np.abs(np.concatenate(found) - exact)) / exact[0])


def thin_spheroid(inclinations: Floats, packets: int) -> tuple[Measured, Measured, Floats]:
    """q and u of a uniform, oblate cloud of electrons around a glowing ball, and the exact q.

    With single scattering q = (3/16) sin²i ∫∫ χ (1 - 3μ²) D dr dμ (Brown & McLean 1977), where
    D(r) allows for the size of the source, here a ball that is transparent.
    """
    axis_ratio, depth, radius = 0.5, 1e-3, 10 * KM
    equator, pole = radius * axis_ratio ** (-1 / 3), radius * axis_ratio ** (2 / 3)
    mesh, ball = Mesh.uniform(31, equator), 0.8 * pole
    cloud = shell_means(mesh, np.array([0, radius]), axis_ratio).toarray()[:, 0]
    glow = shell_means(mesh, np.array([0, ball])).toarray()[:, 0]
    none, cells = np.zeros((_GREY.size, np.count_nonzero(cloud))), np.flatnonzero(cloud)
    scattering, emissivity = (
        none + cloud[cells] * depth / (radius * DAY),
        none + 1e-12 * glow[cells],
    )
    opacity = Opacity(none, scattering, emissivity, none, none, none)
    found = polarization(
        Atmosphere(mesh, DAY, _GREY, opacity, none, columns=cells),
        [Direction(angle, 0.4) for angle in inclinations],
        precision=1e-12,
        span=tuple(C_LIGHT / _GREY.frequency[[_MIDDLE[0], _MIDDLE[-1]]]),
        most_packets=packets,
    )

    node, weight = np.polynomial.legendre.leggauss(64)
    node, weight = (node + 1) / 2, weight / 2
    surface = (node**2 / pole**2 + (1 - node**2) / equator**2) ** -0.5  # by μ
    r = (pole + np.outer(surface - pole, node))[..., np.newaxis]  # what lies within is a sphere
    impact_squared = ball**2 * (1 - node**2)  # of a ray with half the chord ball × node
    cosine = np.sqrt(1 - impact_squared / r**2)
    anisotropy = (3 * node**2 * (1.5 * cosine**2 - 0.5) / cosine) @ weight
    shape = 2 * (weight * (1 - 3 * node**2) * (surface - pole)) @ (anisotropy @ weight)
    exact = 3 / 16 * depth / radius * shape * np.sin(inclinations) ** 2
    return (
        Measured(found.q[:, 0], found.q_err[:, 0]),
        Measured(found.u[:, 0], found.u_err[:, 0]),
        exact,
    )


def brown_mclean() -> float:
    """Polarization of a thin spheroid at five inclinations against Brown & McLean's sin²i law."""
    q, u, exact = thin_spheroid(np.radians([0, 30, 45, 60, 90]), 60_000)
    return float(np.max(np.hypot(q.value - exact, u.value)) / exact.max())


class Envelope(NamedTuple):
    """A sphere that the spherical solver has solved."""

    shells: Shells
    grid: FrequencyGrid
    opacity: Opacity
    mean_intensity: Floats
    spectrum: Floats  # L_ν, by the spherical formal integral

    @property
    def profile(self) -> slice:
        """The bins of the line, and some continuum on both sides."""
        return slice(6 * self.grid.size // 10, 89 * self.grid.size // 100)

    def on_mesh(self, roots: int, axis_ratio: float = 1.0, halvings: int = 1) -> Atmosphere:
        edges = self.shells.edge * C_LIGHT
        mesh = Mesh.uniform(roots, edges[-1] * max(axis_ratio ** (-1 / 3), axis_ratio ** (2 / 3)))
        for level in range(1, halvings + 1):
            mesh = mesh.refine(np.linalg.norm(mesh.centre, axis=1) < mesh.half_width / 2**level)
        columns = shell_means(mesh, edges, axis_ratio)
        return Atmosphere(mesh, DAY, self.grid, self.opacity, self.mean_intensity, 0.0, columns)


def line_poor_envelope(surface: float = 0.06, zones: int = 120, bins: int = 20) -> Envelope:
    """A steady, Gaussian cloud of electrons, 4 optical depths deep, with one scattering line.

    Its core absorbs and emits. The `surface`, in units of c, is a Doppler shift of so many `bins`.
    """
    shells = Shells(np.linspace(0, surface, zones + 1))
    grid = FrequencyGrid(C_LIGHT / 5e-5, surface / bins, 10 * bins)
    x, line = shells.centre / surface, 15 * bins // 2
    density = np.exp(-((x / 0.4) ** 2))
    none = np.zeros((grid.size, zones))
    scattering = none + 4 * density / (density @ shells.thickness * C_LIGHT * DAY)
    absorption = scattering * np.exp(-((x / 0.25) ** 2))
    stopped, emitted = none.copy(), none.copy()
    stopped[line] = -np.expm1(-15 * density)
    opacity = Opacity(absorption, scattering, absorption, stopped, emitted, stopped)

    sphere, intensity = Sphere(shells, grid), none
    for _ in range(8):
        closure = sphere.closure(DAY, opacity, intensity)
        equations = MomentEquations(shells, grid, DAY, opacity, closure, Memory(2.0, none, none))
        _, intensity, flux = equations.solve(np.ones(zones))
        emitted[line] = stopped[line] * intensity[line - 1]
    observer = Observer(shells, grid)
    snapshot = observer.snapshot(DAY, opacity, intensity, closure.surface_intensity * flux[:, -1])
    return Envelope(shells, grid, opacity, intensity, observer.spectrum_of(snapshot, 0.0))


def sphere_on_mesh() -> float:
    """The formal integral of a P Cygni profile on a mesh against that in spherical shells."""
    envelope = line_poor_envelope()
    found = observed_spectra(envelope.on_mesh(25), [Direction(1.0, 0.5)])[0]
    return float(np.max(np.abs(found / envelope.spectrum - 1)[envelope.profile]))
