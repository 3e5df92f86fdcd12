"""Light of many frequencies in a flow, with matter in LTE or NLTE.

Each step is the accelerated lambda iteration of a light curve, on the zones as the flow has left
them. The gas's energy equation starts from the heat that compression and shocks have given it.
"""

import math
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import A_RADIATION, C_LIGHT
from alphard.base.radiation import DARK, planck
from alphard.coupling.iteration import Epoch, Solution, converge, limited
from alphard.coupling.settings import Settings
from alphard.plasma.lte import LTEPlasma
from alphard.plasma.memory import thermal_energy
from alphard.plasma.nlte import NLTEPlasma
from alphard.plasma.state import COLDEST, Cells, GasMemory, PlasmaState
from alphard.radhydro.envelope import Envelope, Lit, Pressures, StepError
from alphard.radhydro.grey import weight_of
from alphard.radhydro.heating import Heating
from alphard.transport.moments import Moments
from alphard.transport.moving import MovingSphere
from alphard.transport.ordinates import COSINE, OUTWARD, WEIGHT

_REPRESENTATIVE = 24  # frequencies for the torch, which share the emergent light evenly
_COLDEST_START = 5000.0  # K; the shock leaves ions behind, which recombine at their own pace
_TRUST = 4.0  # in a prediction, relative to an extrapolation within a step
_JUMP = 20.0  # a logarithm changes by more only when its ion enters or leaves the solution


class Effort(NamedTuple):
    """Of one step, abandoned attempts included."""

    iterations: int = 0
    halvings: int = 0
    converged: bool = True


class SpectralLight:
    """The envelope carries each zone's `population`, and the `trend` of its logarithms in ln t."""

    def __init__(
        self, plasma: LTEPlasma | NLTEPlasma, heating: Heating, settings: Settings, time_step: float
    ) -> None:
        self.plasma, self.grid, self.longest_step = plasma, plasma.grid, time_step
        self._heating, self._settings = heating, settings
        self.solution: Solution | None = None  # of the last step
        self.effort, self._spent = Effort(), Effort()

    def adopt(self, grey: Lit) -> Lit:
        """Black-body light of the same energy, and gas in LTE."""
        envelope, width = grey.envelope, self.grid.width[:, np.newaxis]
        cells = self._cells(envelope, np.zeros(envelope.size))
        state = self.plasma.start(cells, np.maximum(envelope.temperature, _COLDEST_START))
        colour = (envelope.light[0] * cells.density / A_RADIATION) ** 0.25
        shape = width * planck(self.grid.frequency, np.maximum(colour, COLDEST))
        shape /= shape.sum(axis=0)
        carried = {name: x for name, x in envelope.carried.items() if name == "shares"}
        carried |= {"population": state.population, "redshift": np.zeros(envelope.size)}
        envelope = envelope._replace(
            energy=self._energy(cells, state) / cells.density,
            light=shape * envelope.light,
            luminosity=np.hstack([shape[:, :1], shape]) * envelope.luminosity,
            temperature=state.temperature,
            carried=carried,
        )
        return grey._replace(envelope=envelope)

    def shine(
        self, moved: Envelope, step: float, heating: Floats, walled: bool
    ) -> tuple[Lit, float]:
        plasma, time, carried = self.plasma, moved.time, moved.carried
        sphere = MovingSphere(moved.radius, self.grid, time, step, carried["redshift"])
        cells = self._cells(moved, heating)._replace(stretching=sphere.stretching)
        earlier = PlasmaState(moved.temperature, plasma.normalized(carried["population"]))
        cells = cells._replace(memory=self._memory(cells, earlier, moved.energy, step))
        past = self._moments(moved)

        unknowns, stride = plasma.unknowns(earlier), -math.log1p(-step / time)
        if "trend" in carried:
            plasma.focus(cells, earlier)
            guess = plasma.from_unknowns(
                cells, unknowns + limited(stride * carried["trend"], _TRUST)
            )
            plasma.focus(cells, guess)
        else:
            guess = plasma.start(cells, moved.temperature)
        epoch = Epoch(time, sphere, plasma, cells, sphere.memory([past], time))
        solution = converge(epoch, guess, past.mean_intensity, self._settings)
        self._judge(solution, stride)

        change = plasma.unknowns(solution.state) - unknowns
        change[np.abs(change) > _JUMP] = 0.0
        carried = carried | {"population": solution.state.population, "trend": change / stride}
        lit = self._lit(moved._replace(carried=carried), solution, sphere)
        return lit, 0.0

    def _judge(self, solution: Solution, stride: float) -> None:
        """A step that does not converge is halved, and in the end flagged."""
        iterations, halvings, _ = self._spent
        iterations, converged = (
            iterations + solution.iterations,
            solution.errors.within(self._settings),
        )
        is_broken = not math.isfinite(solution.errors.estimate)
        is_shortest = stride < 1.5 * self.longest_step / 2**self._settings.max_halvings
        if is_broken or not (converged or is_shortest):
            self._spent = Effort(iterations, halvings + 1)
            raise StepError("the iteration did not converge")
        self.solution, self.effort = solution, Effort(iterations, halvings, converged)
        self._spent = Effort()

    def _cells(self, envelope: Envelope, heating: Floats) -> Cells:
        density, species = envelope.density, self._heating.chains.species
        nuclei: dict[int, Floats] = {}
        for each, number in zip(
            species, self._heating.nuclei(envelope, envelope.time), strict=True
        ):
            nuclei[each.atomic_number] = nuclei.get(each.atomic_number, 0.0) + number * density
        return Cells(envelope.time, density, nuclei, heating * density)

    def _energy(self, cells: Cells, state: PlasmaState) -> Floats:
        """Of heat and ionization, erg/cm³."""
        return thermal_energy(self.plasma, cells, state) + self._ionization(cells, state)

    def _ionization(self, cells: Cells, state: PlasmaState) -> Floats:
        return self.plasma.tables.ground_energy @ self.plasma.ion_densities(cells, state)

    def _memory(self, cells: Cells, state: PlasmaState, energy: Floats, step: float) -> GasMemory:
        heat = energy * cells.density - self._ionization(cells, state)
        # Halving a zone can leave its ions with more than their share of the energy.
        heat = np.maximum(heat, thermal_energy(self.plasma, cells, state) / 2)
        rate = np.full((self.plasma.tables.elements.size, heat.size), 1 / step)
        return GasMemory(rate, state.population / step, 1 / step, heat / step)

    def _moments(self, envelope: Envelope) -> Moments:
        per_bin = 1 / (4 * np.pi * self.grid.width[:, np.newaxis])
        intensity = envelope.light * per_bin * (C_LIGHT * envelope.density)
        flux = envelope.luminosity[:, 1:] * per_bin / envelope.area[1:]
        return Moments(envelope.time, intensity + DARK, flux)

    def _lit(self, moved: Envelope, solution: Solution, sphere: MovingSphere) -> Lit:
        state, radiation, cells = solution.state, solution.radiation, solution.epoch.cells
        opacity, closure, width = radiation.opacity, radiation.closure, self.grid.width
        light = 4 * np.pi / C_LIGHT * width[:, np.newaxis] * radiation.field.mean_intensity
        flux = np.pad(4 * np.pi * width[:, np.newaxis] * radiation.moments.flux, ((0, 0), (1, 0)))
        envelope = moved._replace(
            energy=self._energy(cells, state) / cells.density,
            light=light / cells.density,
            luminosity=flux * moved.area,
            temperature=state.temperature,
        )
        lines = opacity.line_count / (C_LIGHT * cells.sobolev_time * self.grid.step)
        extinction = opacity.absorption + opacity.scattering + lines
        half = np.pad(extinction * (moved.thickness / 2), ((0, 0), (1, 1)))
        force = np.sum((half[:, :-1] + half[:, 1:]) * flux, axis=0) / C_LIGHT
        gas = thermal_energy(self.plasma, cells, state) / 1.5
        eddington = np.sum(closure.eddington * light, axis=0) / light.sum(axis=0)

        emergent = np.abs(flux[:, -1]) + DARK
        quantiles = (np.arange(_REPRESENTATIVE) + 0.5) / _REPRESENTATIVE * emergent.sum()
        representative = extinction[np.searchsorted(np.cumsum(emergent), quantiles)]
        leaving = _limb(np.average(closure.surface_pressure, weights=emergent))
        pressures = Pressures(gas, 5 / 3 * gas, weight_of(force), eddington)
        return Lit(envelope, pressures, representative, leaving)


def _limb(mean_cosine: float) -> Floats:
    """The ordinates' shares of a flux ∝ μⁿ that has this mean cosine."""
    power = 1 / (1 - min(max(mean_cosine, 0.5), 0.99)) - 2
    share = WEIGHT[OUTWARD] * COSINE[OUTWARD] ** power
    return share / share.sum()
