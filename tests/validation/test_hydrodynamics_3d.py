"""The three-dimensional hydrodynamics at full size, against theory and the spherical code."""

import numpy as np
import pytest

import alphard
from alphard.base.domains import OPEN, Domain
from alphard.hydro.cartesian import saving
from alphard.hydro.cartesian.burning import burn_ash
from alphard.hydro.cartesian.fluid import Fluid
from alphard.hydro.cartesian.fronts import SCALARS, Fronts
from alphard.hydro.cartesian.stellar import FUEL, StellarGas
from alphard.hydro.ignition import Front
from alphard.nuclear.network import build_network
from alphard.nuclear.species import Species
from alphard.verify import hydro_3d, problems
from alphard.verify.hydro import chapman_jouguet_speed, mean_error, sedov_pressure
from alphard.workflows.cube import model_of

pytestmark = pytest.mark.validation

KNOWN = ["sod-3d", "sod-diagonal", "sedov-3d", "rayleigh-taylor", "self-gravity"]
SMALL = {"hydro3d.cells": 16, "explosion.zones": 64, "explosion.until": "10s"}


@pytest.mark.parametrize("name", [*KNOWN, "stromgren-front", "radiating-shock-3d"])
def test_known_answer_is_met(name):
    (outcome,) = problems.verify([name])
    print(outcome)
    assert outcome.passed


def test_a_blast_converges_on_sedovs_pressure():
    errors = []
    for count in (24, 48):
        fluid = hydro_3d.sedov_blast(count)
        radius = np.linalg.norm(np.indices(fluid.density.shape) + 0.5, axis=0) * fluid.width
        inside = radius < 0.9
        exact = np.interp(radius[inside], *sedov_pressure(1.4))
        errors.append(mean_error(fluid.pressure[inside], exact))
    print(errors)
    assert errors[1] < min(0.06, 0.7 * errors[0])


def tube(density, front, width=1e6, count=128):
    """Carbon and oxygen at rest, with a wall at the low end of x."""
    network = build_network("small")
    gas = StellarGas(network, network.abundances({Species(6, 12): 0.5, Species(8, 16): 0.5}))
    domain = Domain((count, 1, 1), 7, (("wall", "open"), OPEN, OPEN))
    fluid = Fluid(domain, width, gas, scalars=SCALARS, species=gas.species)
    fluid.density[:], fluid.species[FUEL], fluid.temperature[:] = density, 1.0, 1e8
    fluid.energy[:] = gas.fuel_state(density, 1e8).energy
    fluid.settle()
    return fluid, Fronts(fluid, gas, front), np.array([-count * width / 2, 0, 0])


def mass_flux(fluid, fronts):
    """Through the front, over the second half of its way, with the fuel's state at the far end."""
    track = []
    while fluid.species[FUEL, -32, 0, 0] > 0.5:
        step = fluid.advance(longest=fronts.longest_step())
        burn_ash(fluid, fronts.gas, step)
        fronts.advance(step)
        fluid.settle()
        burnt = fluid.integral(1 - fluid.species[FUEL]) / fluid.width**2
        track.append((fluid.time, burnt, fluid.density[-8, 0, 0], fluid.sound_speed[-8, 0, 0]))
    time, burnt, density, sound_speed = np.transpose(track[len(track) // 2 :])
    return np.polyfit(time, burnt, 1)[0], density.mean(), sound_speed.mean()


@pytest.mark.parametrize("density", [3e7, 5e8])
def test_a_plane_flame_burns_at_its_given_speed(density):
    fluid, fronts, wall = tube(density, Front("deflagration", sound_fraction=0.05))
    fronts.light_flame(wall)
    flux, ahead, sound_speed = mass_flux(fluid, fronts)
    print(error := flux / (0.05 * ahead * sound_speed) - 1)
    assert abs(error) < 0.05


def test_a_plane_detonation_moves_at_the_speed_of_chapman_and_jouguet():
    fluid, fronts, wall = tube(1e8, Front("detonation"))
    fronts.detonate(wall)
    print(error := mass_flux(fluid, fronts)[0] / (1e8 * chapman_jouguet_speed(1e8)) - 1)
    assert abs(error) < 0.03  # the front lies within a captured shock, whose cells are too slow


def test_a_centred_detonation_agrees_with_the_spherical_code():
    sphere = alphard.explode("detonation").summary
    cube = alphard.explode("detonation", settings={"hydro3d.cells": 64}).summary
    print({key: (cube[key], sphere[key]) for key in ("ni56_msun", "kinetic_energy_erg")})
    assert cube["converged"]
    assert cube["ni56_msun"] == pytest.approx(sphere["ni56_msun"], rel=0.1)
    assert cube["kinetic_energy_erg"] == pytest.approx(sphere["kinetic_energy_erg"], rel=0.05)


@pytest.mark.filterwarnings("ignore::alphard.AlphardWarning")
def test_an_off_centre_detonation_leaves_its_nickel_off_centre_and_its_mass_at_rest():
    cube = model_of(alphard.explode("off-centre", settings=SMALL | {"hydro3d.cells": 24}))
    mass, nickel = (
        np.average(cube.mesh.centre, axis=0, weights=cube.mass * share) / 1e5
        for share in (1, cube.composition["Ni56"])
    )
    print(mass, nickel)
    assert np.abs([*mass, *nickel[:2]]).max() < 100 < 1000 < nickel[2]  # km/s


@pytest.mark.filterwarnings("ignore::alphard.AlphardWarning")
@pytest.mark.parametrize(
    ("preset", "settings", "name"),
    [
        ("off-centre", SMALL, "ejecta_mass_fraction"),
        ("companion", {"encounter.cells": 8, "encounter.until": "0.15d"}, "encounter_temperature"),
    ],
)
def test_an_interrupted_run_goes_on_to_the_same_result(
    preset, settings, name, tmp_path, monkeypatch
):
    command = alphard.explode if preset == "off-centre" else alphard.run
    whole, steps = command(preset, settings=settings), []

    def interrupt(event):
        steps.append(event.stage in ("explosion in 3-D", "encounter"))
        if sum(steps) == 8:
            raise KeyboardInterrupt

    monkeypatch.setattr(saving.Schedule, "keep_if_due", lambda _, write: sum(steps) < 8 and write())
    with pytest.raises(KeyboardInterrupt):
        command(preset, settings=settings, output=tmp_path, progress=interrupt)
    later = []
    resumed = command(
        preset, settings=settings, output=tmp_path, resume=True, progress=later.append
    )
    assert np.array_equal(resumed.data[name], whole.data[name])
    series = whole.data["explosion_time" if preset == "off-centre" else "encounter_time"]
    assert (
        sum(event.stage in ("explosion in 3-D", "encounter") for event in later) < series.size - 5
    )
