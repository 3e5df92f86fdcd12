"""Spectra and polarization from a mesh. tests/validation has the precise comparisons."""

import math
import tracemalloc

import numpy as np
import pytest

from alphard.base.constants import C_LIGHT, DAY, KM
from alphard.base.errors import InputError
from alphard.base.radiation import FrequencyGrid, Opacity
from alphard.base.threads import use_threads
from alphard.model.mapping import shell_means
from alphard.model.mesh import Mesh
from alphard.montecarlo.atmosphere import Atmosphere
from alphard.montecarlo.directions import Direction, sky_frames
from alphard.montecarlo.sightlines import observed_spectra, spectra_share
from alphard.montecarlo.stokes import polarization
from alphard.verify.polarization import line_poor_envelope, thomson_atmosphere

GRID = FrequencyGrid(C_LIGHT / 1e-5, 0.05, 64)
SPAN = tuple(C_LIGHT / GRID.frequency[[26, 30]])
POLE, EQUATOR = Direction(0.0), Direction(math.pi / 2)


def lamp_and_cloud(place, time=DAY, brightness=1.0):
    """A glowing central cell, and a thin cloud of electrons in the cell at `place`."""
    mesh = Mesh.uniform(3, 3 * KM)
    none = np.zeros((GRID.size, 2))
    scattering, emissivity = (
        none + np.array([0, 1e-3 / (KM * time)]),
        none + np.array([brightness, 0]),
    )
    cells = mesh.locate([[0, 0, 0], 2 * KM * np.array(place)])
    opacity = Opacity(none, scattering, emissivity, none, none, none)
    return Atmosphere(mesh, time, GRID, opacity, none, columns=cells)


def angle_of(found):
    return np.degrees(np.arctan2(found.u[:, 0], found.q[:, 0]) / 2) % 180


def test_east_is_anticlockwise_from_north_as_the_observer_sees_it():
    towards, north, east = sky_frames([Direction(1.0, 2.0)])[0]
    assert np.cross(north, east) == pytest.approx(towards)
    assert north[2] == pytest.approx(math.sin(1.0))


@pytest.mark.parametrize(("place", "angle"), [((0, 1, 0), 0), ((0, 0, 1), 90), ((0, 1, 1), 45)])
def test_scattered_light_is_polarized_across_the_line_to_its_source(place, angle):
    """From the x axis, y points west. A cloud in the north-west is polarized north-east."""
    found = polarization(lamp_and_cloud(place), [EQUATOR], span=SPAN, most_packets=1)
    assert (angle_of(found) - angle + 90) % 180 - 90 == pytest.approx(0, abs=3)


def test_scattering_along_the_z_axis_stays_finite_and_has_its_limit():
    directions = [POLE, Direction(1e-7), Direction(math.pi), Direction(0.0, math.pi / 4)]
    found = polarization(lamp_and_cloud((1, 0, 0)), directions, span=SPAN, most_packets=1)
    assert np.isfinite(found[1:8]).all()
    assert found.q[0] == pytest.approx(found.q[1], rel=1e-3)
    assert angle_of(found) == pytest.approx([90, 90, 90, 45], abs=3)
    along = polarization(
        lamp_and_cloud((0, 0, 1)), [POLE, Direction(math.pi)], span=SPAN, most_packets=1
    )
    assert (abs(along.q) < 4 * along.q_err).all()


def test_a_thomson_atmosphere_is_polarized_by_a_tenth_at_the_limb():
    intensity, degree = thomson_atmosphere(np.array([0.0]), 30_000)
    assert degree.value == pytest.approx(0.11713, abs=0.012)
    assert intensity.value == pytest.approx(0.41441, rel=0.04)


def test_a_fast_glowing_ball_is_as_bright_as_its_matter_was_when_the_light_left():
    """Each volume γ⁴ d³β adds D^(1 + growth), and fades as D⁻² is also its D² of area."""
    speed, growth = 0.3, 1.5
    mesh = Mesh.uniform(15, speed * C_LIGHT)
    ball = shell_means(mesh, np.array([0, speed * C_LIGHT]))
    none = np.zeros((GRID.size, 1))
    opacity = Opacity(none, none, none + 1.0, none, none, none)
    atmosphere = Atmosphere(mesh, DAY, GRID, opacity, none, growth, ball)
    beta, mu = np.meshgrid((np.arange(300) + 0.5) * speed / 300, (np.arange(300) + 0.5) / 150 - 1)
    doppler = np.sqrt(1 - beta**2) / (1 - beta * mu)
    volume = np.mean(4 * np.pi * speed * beta**2 / (1 - beta**2) ** 2 * doppler ** (1 + growth))
    found = observed_spectra(atmosphere, [POLE, Direction(1.0, 2.0)])[:, 30]
    assert found == pytest.approx(4 * np.pi * (C_LIGHT * DAY) ** 3 * volume, rel=0.005)


def test_the_shares_of_a_light_curve_interpolate_its_steps():
    steps, times = DAY * np.array([1.0, 1.1, 1.21]), DAY * np.array([1.0, 1.1**0.5, 1.21])
    total = 0.0
    for time, power, earlier, later in zip(
        steps, [1, 3, 2], [None, *steps[:-1]], [*steps[1:], None], strict=True
    ):
        atmosphere = lamp_and_cloud((0, 0, 1), time, power * (DAY / time) ** 3)
        total = total + spectra_share(atmosphere, [EQUATOR], times, earlier, later)[:, 0, 30]
    # Intensities fall as t⁻² and optical depths too, so a thin source's luminosity as t⁻².
    volume, between = (2 * KM * DAY) ** 3, (1 / 1.1 + 3 * 1.1) / 2
    assert total / (4 * np.pi * volume) == pytest.approx([1, between, 2], rel=0.01)


def test_a_line_profile_agrees_with_the_spherical_formal_integral():
    envelope = line_poor_envelope(zones=40)
    found = observed_spectra(envelope.on_mesh(17), [Direction(1.0, 0.5)], rays=1000)[0]
    assert (
        np.ptp(envelope.spectrum[envelope.profile]) > 0.5 * envelope.spectrum[envelope.profile][0]
    )
    assert found[envelope.profile] == pytest.approx(envelope.spectrum[envelope.profile], rel=0.1)


def test_the_result_depends_on_the_seed_but_not_on_threads_and_memory_not_on_packets():
    def run(threads, seed, packets):
        with use_threads(threads):
            cloud = lamp_and_cloud((0, 1, 0))
            return polarization(
                cloud, [EQUATOR], span=SPAN, precision=1e-12, most_packets=packets, seed=seed
            )

    first, peaks = run(1, 1, 1), []
    assert np.array_equal(first.q, run(3, 1, 1).q)
    assert not np.array_equal(first.q, run(1, 2, 1).q)
    assert not first.converged
    for packets in (first.packets, 8 * first.packets):
        tracemalloc.start()
        found = run(1, 1, packets)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
    assert found.q_err == pytest.approx(first.q_err / math.sqrt(8), rel=0.4)


def test_darkness_has_no_polarization_and_bad_requests_are_refused():
    dark = lamp_and_cloud((0, 1, 0), brightness=0.0)
    assert np.isnan(polarization(dark, [EQUATOR], span=SPAN).q).all()
    with pytest.raises(InputError, match="spans 1000 to"):
        polarization(dark, [EQUATOR], span=(1e-7, 2e-7))
    with pytest.raises(InputError, match="finite angles"):
        polarization(dark, [Direction(math.nan)])


def test_light_that_meets_no_electron_is_unpolarized_also_in_joined_bins():
    grid = FrequencyGrid(C_LIGHT / 5e-5, 200 * KM / C_LIGHT, 200)
    none = np.zeros((grid.size, 1))
    opacity = Opacity(none, none, none + 1.0, none, none, none)
    lamp = Atmosphere(Mesh.uniform(1, KM), DAY, grid, opacity, none)
    found = polarization(lamp, [EQUATOR], span=(5.2e-5, 5.4e-5))
    assert np.diff(np.log(found.wavelength)) * C_LIGHT == pytest.approx(800 * KM)
    assert found.converged
    assert not found.q.any()
    per_frequency = found.luminosity * found.wavelength**2 / C_LIGHT
    assert per_frequency == pytest.approx(4 * np.pi * (2 * KM * DAY) ** 3, rel=0.01)
