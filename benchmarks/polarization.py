"""Speed of the observers on a mesh, and of its gamma rays, on one thread."""

import math
import resource
import time
from collections.abc import Callable
from typing import Any

from alphard.atoms.library import load_atoms
from alphard.base.constants import DAY, KM
from alphard.base.threads import use_threads
from alphard.coupling.settings import Detail, Settings
from alphard.coupling.snapshot import Lamp
from alphard.coupling.spectrum import detailed_spectrum
from alphard.coupling.spheroid import on_spheroid
from alphard.formats import load_model
from alphard.model.mapping import mesh_around, to_mesh
from alphard.montecarlo.directions import Direction, fan
from alphard.montecarlo.gamma import transport_gamma_rays
from alphard.montecarlo.sightlines import observed_spectra
from alphard.montecarlo.stokes import polarization


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def measure() -> list[tuple[str, float, str]]:
    model, final = load_model("snia-faint"), []
    directions, detail = fan(Direction(math.pi / 2)), Detail(zones=48, bin_width=800 * KM)
    with use_threads(1):
        source = 18 * DAY, Lamp(2.5e42), Settings(), detail
        detailed_spectrum(
            model, load_atoms(), *source, inspect=lambda *solved: final.extend(solved)
        )
        polarization(on_spheroid(*final, 5, 0.83), directions[:1], most_packets=1)  # compiles

        spheroid = on_spheroid(*final, 33, 0.83)
        _, flux = timed(observed_spectra, spheroid, directions)
        found, stokes = timed(polarization, spheroid, directions)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6

        cube = to_mesh(model, mesh_around(model, 33))
        transport_gamma_rays(cube, [DAY], packets=100)
        _, gamma = timed(transport_gamma_rays, cube, [20 * DAY], packets=1_000_000)
    return [
        (f"mesh: spectra in 4 directions, {spheroid.grid.size:,} frequencies", flux, "CPU s"),
        (f"mesh: q and u to {found.largest_error:.3%}, {found.packets:,} packets", stokes, "CPU s"),
        ("mesh: peak memory", memory, "GB"),
        ("mesh: gamma rays at 20 d on 33³ cells, 10⁶ packets", gamma, "CPU s"),
    ]


if __name__ == "__main__":
    for what, value, unit in measure():
        print(f"{what}: {value:.3g} {unit}")
