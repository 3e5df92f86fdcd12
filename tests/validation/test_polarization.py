"""Polarization and gamma rays on a mesh, at the precision that the manual quotes."""

import numpy as np
import pytest

from alphard.atoms.library import load_atoms
from alphard.base.constants import C_LIGHT, DAY, KM
from alphard.base.radiation import FrequencyGrid, Opacity
from alphard.coupling.settings import Detail, Settings
from alphard.coupling.snapshot import Lamp
from alphard.coupling.spectrum import detailed_spectrum
from alphard.coupling.spheroid import on_spheroid
from alphard.formats import load_model
from alphard.model.mapping import mesh_around, shell_means, to_mesh
from alphard.model.mesh import Mesh
from alphard.model.regrid import regrid, transport_grid
from alphard.montecarlo.atmosphere import Atmosphere
from alphard.montecarlo.directions import Direction
from alphard.montecarlo.gamma import transport_gamma_rays
from alphard.montecarlo.sightlines import observed_spectra
from alphard.montecarlo.stokes import polarization
from alphard.verify.polarization import line_poor_envelope, thin_spheroid, thomson_atmosphere

pytestmark = pytest.mark.validation

ASKEW = Direction(1.0, 0.5)  # along no symmetry of the mesh


@pytest.fixture(scope="module")
def ddc25(reference_data):
    return load_model(reference_data / "standart" / "input_models" / "DDC25_1.300d.dat")


@pytest.fixture(scope="module")
def solved(ddc25):
    """The spectrum of the sphere at maximum light, its stage and its solution."""
    kept, detail = [], Detail(zones=48, bin_width=800 * KM)
    spectrum = detailed_spectrum(
        ddc25,
        load_atoms(),
        20 * DAY,
        Lamp(2.6e42),
        Settings(),
        detail,
        inspect=lambda *final: kept.extend(final),
    )
    assert spectrum.converged
    return spectrum, *kept


def significance(found):
    """Of the largest |q| or |u| in any bin."""
    return np.max([abs(found.q) / found.q_err, abs(found.u) / found.u_err])


@pytest.mark.reference
def test_chandrasekhars_table(reference_data):
    (file,) = (reference_data / "transport" / "chandrasekhar").iterdir()
    mu, intensity, degree = np.loadtxt(file).T
    parts = [thomson_atmosphere(cosines, 1_000_000) for cosines in (mu[:1], mu[1:])]
    light, _, found, error = np.hstack([np.vstack(part) for part in parts])
    print(np.column_stack([mu, 100 * degree, 100 * found, 100 * error, light / intensity]).round(3))
    assert (error <= 1e-3).all()
    assert (abs(found - degree) <= 3 * error).all()
    assert light == pytest.approx(intensity, rel=0.025)


def test_a_thin_spheroid_follows_brown_and_mclean():
    q, u, exact = thin_spheroid(np.radians([90, 60, 45, 30, 0]), 250_000)
    print(np.array([exact, q.value, q.error, u.value]) / exact[0])
    assert (q.error < 0.01 * exact[0]).all()
    assert q.value == pytest.approx(exact, abs=0.03 * exact[0])
    assert (abs(q.value - q.value[0] * exact / exact[0]) <= 3 * q.error).all()
    assert (abs(u.value) <= 3 * u.error).all()


def plain_walk(axes, photons, cosine_edges):
    """The flux and q by |μ| of single photons, born anywhere in a uniform spheroid of electrons.

    Its `axes` are optical depths. Each photon has one electric field, and radiates as that dipole.
    """
    random = np.random.default_rng(5)

    def unit(vectors):
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def isotropic(count):
        return unit(random.normal(size=(count, 3)))

    at = axes * isotropic(photons) * np.cbrt(random.random((photons, 1)))
    heading = isotropic(photons)
    field, sums = unit(np.cross(heading, isotropic(photons))), 0.0
    while len(at):
        at = at + heading * random.exponential(size=(len(at), 1))
        left = np.linalg.norm(at / axes, axis=1) > 1
        mu = abs(heading[left, 2])
        q = 2 * field[left, 2] ** 2 / (1 - mu**2) - 1
        sums = sums + np.array([np.histogram(mu, cosine_edges, weights=w)[0] for w in (None, q)])
        at, field = at[~left], field[~left]
        along = 2 * np.sin(np.arcsin(2 * random.random((len(at), 1)) - 1) / 3)  # from 1 - x²
        heading = along * field + np.sqrt(1 - along**2) * unit(np.cross(field, isotropic(len(at))))
        field = unit(field - along * heading)
    return sums[0] / photons / np.diff(cosine_edges), sums[1] / sums[0], np.sqrt(0.5 / sums[0])


def test_a_thick_spheroid_agrees_with_a_plain_walk_of_single_photons():
    radius, depth, edges = 10 * KM, 3.0, np.array([0, 0.25, 0.5, 0.75, 1])
    flux, q, noise = plain_walk(depth * 0.5 ** np.array([-1 / 3, -1 / 3, 2 / 3]), 4_000_000, edges)

    mesh, grid = Mesh.uniform(41, radius * 0.5 ** (-1 / 3)), FrequencyGrid(1e15, 0.05, 64)
    none = np.zeros((grid.size, 1))
    opacity = Opacity(none, none + depth / (radius * DAY), none + 1.0, none, none, none)
    cells = shell_means(mesh, np.array([0, radius]), 0.5)
    found = polarization(
        Atmosphere(mesh, DAY, grid, opacity, none, columns=cells),
        [Direction(angle, 0.4) for angle in np.arccos((edges[1:] + edges[:-1]) / 2)],
        span=tuple(C_LIGHT / grid.frequency[[24, 30]]),
        precision=1e-3,
        most_packets=80_000,
        scatterings=200,
    )
    emitted = 16 / 3 * np.pi**2 * (radius * DAY) ** 3 * C_LIGHT / found.wavelength[0] ** 2
    error = np.hypot(noise, found.q_err[:, 0])
    print(100 * np.array([q, found.q[:, 0], error]), flux, found.luminosity[:, 0] / emitted)
    assert found.luminosity[:, 0] / emitted == pytest.approx(flux, rel=0.02)
    assert (abs(found.q[:, 0] - q) <= 3 * error).all()
    assert abs(q[0]) > 10 * error[0]


@pytest.fixture(scope="module")
def line_poor():
    """The light of a P Cygni profile on a mesh, and its L_λ in spherical shells."""
    envelope = line_poor_envelope(bins=80)
    wavelength = C_LIGHT / envelope.grid.frequency[envelope.profile]
    span = wavelength[0] * 0.9999, wavelength[-1] * 1.0001
    found = polarization(
        envelope.on_mesh(41), [ASKEW], span=span, bin_width=0.0, most_packets=16_000
    )
    return found, envelope.spectrum[envelope.profile] * C_LIGHT / wavelength**2


def test_the_monte_carlo_agrees_with_both_formal_integrals_on_a_line_poor_model(line_poor):
    found, spherical = line_poor
    formal = found.formal_luminosity[0]
    print(abs(formal / spherical - 1).max(), abs(found.isotropic_luminosity[0] / formal - 1).max())
    assert formal == pytest.approx(spherical, rel=0.02)
    assert found.isotropic_luminosity[0] == pytest.approx(formal, rel=0.01)


@pytest.mark.parametrize(
    "bins",
    [
        [0, -1],
        pytest.param(
            slice(None), marks=pytest.mark.xfail(strict=True, reason="3.5σ, or 0.6%, in the line")
        ),
    ],
    ids=["continuum", "line"],
)
def test_that_agreement_is_within_the_noise(line_poor, bins):
    found, _ = line_poor
    deviation = abs(found.isotropic_luminosity - found.formal_luminosity) / found.luminosity_err
    assert (deviation[0, bins] <= 3).all()


@pytest.mark.parametrize(("axis_ratio", "direction"), [(1.0, ASKEW), (0.7, Direction(0.0, 0.5))])
def test_a_sphere_and_a_spheroid_seen_from_its_pole_are_unpolarized(axis_ratio, direction):
    envelope = line_poor_envelope()
    span = tuple(C_LIGHT / envelope.grid.frequency[envelope.profile][[0, -1]])
    found = polarization(envelope.on_mesh(33, axis_ratio), [direction], span=span)
    print(significance(found), abs(found.q).max(), abs(found.u).max(), found.largest_error)
    assert found.converged
    assert significance(found) <= 3


@pytest.mark.reference
def test_an_unstretched_sphere_has_the_spherical_spectrum(solved):
    spectrum, *final = solved
    found = (
        observed_spectra(on_spheroid(*final, 33, 1.0), [ASKEW])[0]
        * C_LIGHT
        / spectrum.wavelength**2
    )
    ours, theirs = (
        np.histogram(spectrum.wavelength * 1e8, np.arange(3500, 9001, 100), weights=light)[0]
        for light in (found, spectrum.luminosity)
    )
    total = (found @ spectrum.wavelength) / (spectrum.luminosity @ spectrum.wavelength)
    print(total, (ours / theirs).min(), (ours / theirs).max())
    assert total == pytest.approx(1, abs=0.03)
    assert ours == pytest.approx(theirs, rel=0.1)


@pytest.mark.reference
def test_an_oblate_supernova_is_polarized_from_its_equator_but_not_from_its_pole(solved):
    found = polarization(on_spheroid(*solved[1:], 33, 0.83), [Direction(np.pi / 2), Direction(0.0)])
    window = abs(found.wavelength - 6.9e-5) < 1e-6
    q, error = found.q[:, window].mean(axis=1), found.q_err[:, window].mean(axis=1)
    print(q, error, found.packets, found.largest_error)
    assert found.converged
    assert abs(q[0]) > 3 * error[0]
    assert abs(q[1]) <= 3 * error[1]


@pytest.mark.reference
@pytest.mark.parametrize(("days", "halvings"), [(10, 0), (20, 0), (60, 2)])
def test_a_sphere_on_a_mesh_is_heated_as_in_shells(ddc25, days, halvings):
    cube = to_mesh(ddc25, mesh_around(ddc25, 33, halvings=halvings))
    sphere = regrid(ddc25, transport_grid(ddc25, 96))
    cells, shells = (transport_gamma_rays(each, [days * DAY]) for each in (cube, sphere))
    print(cells.deposited / shells.deposited)
    assert cells.deposited == pytest.approx(shells.deposited, rel=0.02)
