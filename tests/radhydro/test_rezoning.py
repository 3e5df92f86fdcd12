import numpy as np
import pytest

from alphard.montecarlo.torch import Survey
from alphard.radhydro.rezoning import coarsened, rezone, wanted_levels


@pytest.fixture
def flow(star):
    envelope, rng = star.envelope, np.random.default_rng(2)
    velocity = 3e8 * rng.uniform(0.5, 1.5, 60) + 1e9 * envelope.centroid / envelope.radius[-1]
    return envelope._replace(velocity=velocity, energy=10 ** rng.uniform(12, 15, 60))


def totals(envelope):
    mass = envelope.mass
    amounts = mass.sum(), mass @ envelope.velocity, envelope.energies().sum(), envelope.volume.sum()
    return np.array([*amounts, *(envelope.fractions @ mass), *(envelope.light @ mass)])


@pytest.mark.parametrize("speed", [1.0, 0.0])
def test_mass_species_momentum_and_energy_are_kept_to_rounding(flow, speed):
    rng, flow = np.random.default_rng(3), flow._replace(velocity=speed * flow.velocity)
    before, sizes = totals(flow), set()
    for _ in range(30):
        flow = rezone(flow, rng.integers(0, 3, flow.size) * rng.integers(0, 2))
        sizes.add(flow.size)
        assert totals(flow) == pytest.approx(before, rel=1e-13)
        assert flow.fractions.sum(axis=0) == pytest.approx(1, abs=1e-13)
        assert min(flow.fractions.min(), flow.light.min()) >= 0 < flow.thickness.min()
    assert min(sizes) < 70 < 120 < max(sizes)
    fewer = coarsened(flow, flow.radius[::7])
    assert fewer.size < 30
    assert totals(fewer) == pytest.approx(before, rel=1e-13)


def test_halves_merge_into_the_zones_that_they_came_from(flow):
    fine = rezone(flow, np.arange(60) % 4)
    assert fine.size == 15 * (1 + 2 + 4 + 8)
    for _ in range(3):
        fine = rezone(fine, np.zeros(fine.size, dtype=int))
    assert fine.radius.tolist() == flow.radius.tolist()
    assert fine.energy == pytest.approx(flow.energy, rel=1e-12)


def test_fine_zones_wait_below_the_photosphere(flow):
    lit = np.arange(60) == 40
    survey = Survey(60.0 * lit, lit, ~lit, None)
    wanted = wanted_levels(flow, survey, 3, lead=flow.mass[35:40].sum() * 0.999)
    assert np.flatnonzero(wanted).tolist() == list(range(35, 41))
