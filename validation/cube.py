"""DDC25 as a sphere in three dimensions, beside the spherical solver with the same atoms.

`python validation/cube.py` prints the table of docs/three-dimensions.md, and draws its figure.
"""

from functools import cache, partial
from typing import Any

import numpy as np
import standart
from matplotlib.figure import Figure
from spectra import NEAR_MAXIMUM, OPTICAL, binned

import alphard
from alphard.base.arrays import Floats

COMMON = {
    "atoms.resolution": 0.25,
    "grid.shortest_wavelength": "200 Angstrom",
    "grid.longest_wavelength": "40000 Angstrom",
}
# The keys of each mesh, and those of the sphere with which it is compared.
MESHES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "default": ({"cube.cells": 33}, {"spectrum.bin_width": "400 km/s"}),
    "plain": (
        {"cube.cells": 33, "cube.torch": 0, "cube.bin_width": "1600 km/s"},
        {"spectrum.bin_width": "1600 km/s"},
    ),
}


@cache
def spectrum(**settings: Any) -> alphard.Result:
    model = standart.DATA / "standart" / "input_models" / standart.MODELS["ddc25"]
    coarse = COMMON | {"grid.bin_width": "1600 km/s"}
    run = standart.kept(
        "ddc25-cube-run", partial(alphard.lightcurve, model, "22d", settings=coarse)
    )
    name = "-".join(["ddc25-cube", *(f"{key}={value}" for key, value in settings.items())])
    compute = partial(alphard.spectrum, run, f"{NEAR_MAXIMUM}d", settings=settings)
    return alphard.Result.load(standart.kept(name.replace("/", ""), compute))


def compared(mesh: str, finest: bool = False) -> tuple[Floats, Floats]:
    """The cube's excess over the sphere [direction, bin of 100 Å], and the bolometric one.

    The sphere has the cube's frequencies, or else the `finest`, those of a detailed spectrum.
    """
    keys, spherical = MESHES[mesh]
    cube, sphere = spectrum(**keys).data, spectrum(**({} if finest else spherical)).data
    expected = binned(
        sphere.spectrum_wavelength.values, sphere.spectrum_L_lambda.values[0], OPTICAL
    )
    seen = [binned(cube.view_wavelength.values, each, OPTICAL) for each in cube.view_L_lambda[0]]
    return seen / expected - 1, cube.view_L_bol.values[0] / sphere.spectrum_L_bol.item() - 1


def draw() -> Figure:
    figure = Figure(figsize=(8, 5), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    keys, spherical = MESHES["default"]
    for label, data in ("sphere", spectrum(**spherical).data), ("33³ cells", spectrum(**keys).data):
        above.plot(data.spectrum_wavelength, data.spectrum_L_lambda[0] / 1e38, lw=1, label=label)
    inclinations = spectrum(**keys).data.view_inclination.values
    for inclination, excess in zip(inclinations, compared("default")[0], strict=True):
        below.stairs(100 * excess, OPTICAL, baseline=None, label=f"{inclination:.0f}°")
    above.set(xlim=(3300, 9200), ylabel=r"$L_\lambda$ [$10^{38}$ erg/s/Å]")
    below.set(xlabel="wavelength [Å]", ylabel="difference [%]", ylim=(-10, 10))
    above.legend(frameon=False)
    below.legend(frameon=False, ncols=4, loc="lower right")
    return figure


if __name__ == "__main__":
    for mesh, finest in ("default", False), ("plain", False), ("default", True):
        bins, bolometric = compared(mesh, finest)
        figures = np.abs(bins).max(), np.sqrt(np.mean(bins**2)), np.abs(bolometric).max()
        print(mesh, "against the finest" * finest, *(f"{each:.1%}" for each in figures), flush=True)
    draw().savefig(standart.ROOT / "docs" / "figures" / "cube-sphere.png", dpi=100)
