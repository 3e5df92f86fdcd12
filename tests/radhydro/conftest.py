import pytest

from alphard.base.constants import M_SUN
from alphard.model.progenitor import red_supergiant
from alphard.radhydro.initial import Blast, star_on_zones


@pytest.fixture(scope="session")
def star():
    return star_on_zones(red_supergiant(), Blast(ni56=0.05 * M_SUN), 60)
