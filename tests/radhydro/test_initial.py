import warnings
from dataclasses import replace

import numpy as np
import pytest

from alphard import InputError
from alphard.base.constants import M_SUN
from alphard.formats.progenitors import load_progenitor
from alphard.hydro.zones import GRAVITATION
from alphard.model.progenitor import BUILTIN_PROGENITORS, red_supergiant
from alphard.radhydro.grey_light import GreyLight
from alphard.radhydro.initial import Blast, star_on_zones
from alphard.radhydro.material import Floors, IonizedGas
from alphard.radhydro.settings import Method


def masses(start):
    amounts = start.envelope.fractions @ start.envelope.mass / M_SUN
    return {each.name: amount for each, amount in zip(start.species, amounts, strict=True)}


@pytest.mark.parametrize("name", BUILTIN_PROGENITORS)
def test_built_in_stars_are_in_hydrostatic_equilibrium(name):
    start = star_on_zones(load_progenitor(name), Blast(mixing=0), 600)
    gas = GreyLight(IonizedGas(start.species, Floors()), Method()).settled(start.envelope)
    star, pressure = gas.envelope, gas.pressures.gas + gas.pressures.radiation
    weight = GRAVITATION * (star.remnant + np.cumsum(star.mass)) * star.mass
    weight /= 4 * np.pi * star.centroid**4
    held = np.cumsum(weight[::-1])[::-1] - weight / 2
    # They are built of ionized, ideal gas, which the core and the skin are not quite.
    assert np.median(pressure / held) == pytest.approx(1, abs=0.02)


def test_mixing_keeps_each_species_and_spreads_as_the_boxcar_should():
    blast = Blast(ni56=0.05 * M_SUN, mixing=0.0, ni56_extent=0.5)
    plain = star_on_zones(red_supergiant(), blast, 800)
    mixed = star_on_zones(red_supergiant(), replace(blast, mixing=0.2 * M_SUN), 800)
    assert masses(mixed) == pytest.approx(masses(plain), rel=1e-9)
    assert masses(mixed)["Ni56"] == pytest.approx(0.05)
    # A pass is an exponential kernel of the box's width, so four spread an edge by twice that.
    row = [each.name for each in mixed.species].index("Ni56")
    edge, mass = (
        -np.diff(mixed.envelope.fractions[row]),
        np.cumsum(mixed.envelope.mass)[:-1] / M_SUN,
    )
    assert np.sqrt(np.cov(mass, aweights=np.abs(edge), ddof=0)) == pytest.approx(0.4, rel=0.02)


@pytest.mark.parametrize(
    ("blast", "message"),
    [
        (Blast(mass_cut=13 * M_SUN), "must lie within red-supergiant: from 1.4 to"),
        (Blast(mass_cut=1 * M_SUN), "must lie within"),
        (Blast(ni56=2 * M_SUN), "do not fit into the inner 0.15"),
    ],
)
def test_impossible_explosions_are_refused(blast, message):
    with pytest.raises(InputError, match=message):
        star_on_zones(red_supergiant(), blast, 50)


def test_a_misspelt_progenitor_is_guessed():
    with pytest.raises(InputError, match="Did you mean red-supergiant"):
        load_progenitor("red_supergiant")


@pytest.mark.reference
@pytest.mark.parametrize(
    ("name", "mass", "cut"),
    [
        ("snec/15Msol_RSG.short", 2.444180398e34 / M_SUN, 1.4),
        ("snec/stripped_star.short", 9.8525756e33 / M_SUN, 1.4),
        ("mesa/profile1.data.gz", 1.0, 0.2),
    ],
)
def test_stars_of_other_codes_keep_their_mass_and_radius(reference_data, name, mass, cut):
    with warnings.catch_warnings(action="ignore"):
        star = load_progenitor(reference_data / "models" / name)
    envelope = star_on_zones(star, Blast(mass_cut=cut * M_SUN), 100).envelope
    assert envelope.mass.sum() / M_SUN == pytest.approx(mass - cut, rel=2e-3)
    assert envelope.radius[-1] == pytest.approx(star.profile.radius[-1])


def test_a_stella_star_keeps_its_core(tmp_path):
    radius = np.geomspace(1e9, 1e12, 31)
    density = 1e5 * (radius[1:] / 1e9) ** -3
    rows = [f"{k + 1} 0.1 {radius[k + 1]:.6e} {density[k]:.6e} 1e7 0 1.5 1.5" for k in range(30)]
    (tmp_path / "star.hyd").write_text("\n".join(["0.0 30 1.5 1e9 1e5", *rows]))
    (tmp_path / "star.abn").write_text(
        "\n".join(f"{k + 1} 0 0 0 0 1" + " 0" * 14 for k in range(30))
    )
    start = star_on_zones(load_progenitor(tmp_path / "star.hyd"), Blast(), 40)
    assert start.envelope.remnant == pytest.approx(1.5 * M_SUN)
    assert masses(start)["He"] * M_SUN == pytest.approx(
        density @ np.diff(radius**3) * 4 / 3 * np.pi
    )
