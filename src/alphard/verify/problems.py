"""The problems with known answers, and how closely each must be met."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from alphard.base.errors import InputError
from alphard.verify import (
    cartesian,
    gamma,
    hydro,
    hydro_3d,
    lines,
    network,
    plasma,
    polarization,
    radhydro,
    radiation_hydro_3d,
    transport,
)


class Problem(NamedTuple):
    relative_error: Callable[[], float]
    tolerance: float

    @property
    def description(self) -> str:
        return (self.relative_error.__doc__ or "").partition("\n")[0]


class Outcome(NamedTuple):
    name: str
    error: float
    tolerance: float
    passed: bool


PROBLEMS = {
    # Monte Carlo problems: a few times their sampling noise.
    "klein-nishina": Problem(gamma.klein_nishina, 0.01),
    "gamma-grey-sphere": Problem(gamma.grey_sphere, 0.01),
    "expansion-opacity": Problem(plasma.expansion_opacity_by_random_walk, 0.01),
    "chandrasekhar": Problem(polarization.chandrasekhar, 0.04),
    "brown-mclean": Problem(polarization.brown_mclean, 0.08),
    # A line profile on cells a sixth of the photosphere's radius.
    "sphere-on-mesh": Problem(polarization.sphere_on_mesh, 0.05),
    # Detailed balance is built in, so only what radiation there is may show.
    "lte-limit": Problem(plasma.lte_limit, 1e-6),
    # Problems on a grid: the 1% that a light curve is meant to be good to.
    "p-cygni": Problem(transport.p_cygni, 0.01),
    "milne": Problem(transport.milne, 0.01),
    "diffusion": Problem(transport.diffusion, 0.01),
    "katz": Problem(transport.katz, 0.01),
    "sqrt-epsilon": Problem(lines.square_root_of_epsilon, 0.01),
    "sobolev-limit": Problem(lines.sobolev_limit, 0.01),
    # Three dimensions, on coarse meshes. The paper's light front is off by 5 to 20%.
    "light-front": Problem(cartesian.light_front, 0.05),
    "shadow": Problem(cartesian.shadow, 0.01),
    "free-streaming": Problem(cartesian.free_streaming, 0.1),
    "tensor-variance": Problem(cartesian.tensor_variance, 0.1),
    "sod": Problem(hydro.sod, 0.01),
    "noh": Problem(hydro.noh, 0.01),
    "sedov": Problem(hydro.sedov, 0.01),
    "smooth-order": Problem(hydro.smooth_order, 0.05),
    "sod-3d": Problem(hydro_3d.sod_along_axes, 0.01),
    # On small 3-D grids: 48 cells along the tube, a blast of 28 cells, and a ball of 11.
    "sod-diagonal": Problem(hydro_3d.sod_along_diagonal, 0.025),
    "sedov-3d": Problem(hydro_3d.sedov, 0.05),
    "self-gravity": Problem(hydro_3d.self_gravity, 0.01),
    "rayleigh-taylor": Problem(hydro_3d.rayleigh_taylor, 0.1),
    "conservation-3d": Problem(hydro_3d.conservation, 1e-13),
    "composition-front": Problem(hydro_3d.composition_front, 1e-6),
    "marshak-wave": Problem(radhydro.marshak_wave, 0.01),
    "opaque-shock": Problem(radhydro.opaque_shock, 0.01),
    # Implicit steps in time and frequency widen the spectrum by this much.
    "comoving-shift": Problem(radhydro.comoving_shift, 0.02),
    "stromgren-front": Problem(radiation_hydro_3d.stromgren_front, 0.05),
    "radiating-shock-3d": Problem(radiation_hydro_3d.radiating_shock, 0.05),
    # Equilibrium and pathological detonations differ by about this much.
    "chapman-jouguet": Problem(hydro.chapman_jouguet, 0.02),
    # Balanced by construction, but for the tolerances of the solvers.
    "white-dwarf-at-rest": Problem(hydro.star_at_rest, 1e-6),
    "nse-relaxation": Problem(network.relaxation_to_equilibrium, 1e-3),
    "fermi-gas": Problem(network.fermi_gas, 1e-5),
}


def verify(names: Sequence[str] = ()) -> list[Outcome]:
    """Run the named problems, or all of them."""
    for name in names:
        if name not in PROBLEMS:
            raise InputError(
                f"there is no problem named {name!r}", hint=f"Choose from {', '.join(PROBLEMS)}."
            )
    outcomes = []
    for name in names or PROBLEMS:
        error, tolerance = float(PROBLEMS[name].relative_error()), PROBLEMS[name].tolerance
        outcomes.append(Outcome(name, error, tolerance, abs(error) <= tolerance))
    return outcomes
