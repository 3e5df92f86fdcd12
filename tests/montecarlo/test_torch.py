import numpy as np
import pytest
from scipy.special import expn

from alphard.montecarlo.torch import Photons, Torch
from alphard.montecarlo.torch_shells import ShellGeometry


def test_photons_from_outside_end_as_in_a_slab():
    depth = np.linspace(0, 12, 41)
    geometry = ShellGeometry(1e6 - depth[::-1])
    counts = geometry.count(np.ones((1, 40)), Photons(200_000, 0, 1))
    expected = -np.diff(2 * expn(3, depth)) * 200_000
    assert np.all(np.abs(counts[::-1] - expected) < 4 * np.sqrt(expected) + 2)


def test_it_finds_the_photosphere_and_a_hidden_cavity_but_not_opaque_matter():
    extinction = np.full(200, 50.0)
    extinction[60:80] = extinction[170:] = 1e-4
    survey = Torch().survey(ShellGeometry(1000 + np.arange(201.0)), extinction[np.newaxis])
    assert np.flatnonzero(survey.halve).tolist() == [59, 80, 169]
    assert survey.dark[np.r_[:58, 82:168]].all()


def test_a_transparent_grid_is_left_alone():
    survey = Torch().survey(ShellGeometry(np.arange(101.0)), np.full((3, 100), 1e-5))
    assert not survey.halve.any()


def test_every_tenth_survey_is_checked_with_more_photons():
    geometry, extinction = ShellGeometry(np.arange(101.0)), np.full((20, 100), 0.2)
    assert Torch().survey(geometry, extinction, rezoning=9).doubt is None
    assert Torch().survey(geometry, extinction, rezoning=10).doubt == pytest.approx(0.06, abs=0.04)
