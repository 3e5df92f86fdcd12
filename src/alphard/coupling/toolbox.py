"""One iteration's transport and rate equations, with the devices that are switched on."""

from collections import deque

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT
from alphard.base.radiation import DARK, Opacity, RadiationField
from alphard.coupling.devices import Devices
from alphard.plasma.blocks import nuclei_table
from alphard.plasma.nlte import NLTEPlasma
from alphard.plasma.resonance import resonance_scattering
from alphard.plasma.state import Cells, PlasmaState, Update
from alphard.transport.operators import two_stream_diagonal
from alphard.transport.shells import extinction
from alphard.transport.sphere import Radiation, Scheme, Sphere

_UNLOCKING = 0.7  # each iteration leaves this much of the locking, and of the averaging
_RELEASED = 0.03  # of either, below which it ends
_MOST_SCATTERED = 0.9  # of a bin's emission, so that some is left to rescale


class Toolbox:
    """Keeps what the devices need from one iteration to the next."""

    def __init__(self, devices: Devices, sphere: Sphere, plasma: NLTEPlasma, cells: Cells) -> None:
        self._devices, self._sphere, self._plasma, self._cells = devices, sphere, plasma, cells
        self._coarseness = 1.0
        self._power: Floats | None = None
        self._continua: deque[tuple[Floats, Floats]] = deque(maxlen=3)

    @property
    def is_exact(self) -> bool:
        """Whether the devices that restrain the solution have let go of it."""
        devices = self._devices
        return not (self._coarseness and (devices.level_locking or devices.thermalization_average))

    def scheme(self, state: PlasmaState, opacity: Opacity, intensity: Floats) -> Scheme:
        devices, power_range, scattering = self._devices, None, None
        if devices.largest_change and self._power is not None:
            factor = 1 + devices.largest_change
            power_range = self._power / factor, self._power * factor
        if devices.two_level_atom:
            blue = np.roll(intensity, 1, axis=0) + DARK
            share = resonance_scattering(self._plasma, self._cells, state)
            share = np.minimum(share, _MOST_SCATTERED * opacity.line_emission / blue)
            scattering = np.minimum(share, opacity.line_absorption), blue
        return Scheme(devices.redistribution, power_range, scattering)

    def update(self, state: PlasmaState, opacity: Opacity, radiation: Radiation) -> Update:
        devices, plasma, cells = self._devices, self._plasma, self._cells
        self._power = radiation.emitted
        field = self._field(opacity, radiation)
        update = plasma.equilibrium(cells, state, opacity, field)
        if devices.operator == "tridiagonal":
            change = radiation.response.from_neighbours(self._gain(update.state, radiation))
            field = _shifted(field, change)
            update = plasma.equilibrium(cells, state, opacity, field)
        if devices.leading_elements:
            update = self._follow_leaders(state, opacity, radiation, field, update)
        if devices.level_locking and self._coarseness:
            update = update._replace(state=self._locked(state, update.state))
        if devices.largest_change:
            factor = 1 + devices.largest_change
            limits = state.temperature / factor, state.temperature * factor
            temperature = np.clip(update.state.temperature, *limits)
            update = update._replace(state=update.state._replace(temperature=temperature))
        self._coarseness *= _UNLOCKING * (self._coarseness > _RELEASED)
        return update

    def _field(self, opacity: Opacity, radiation: Radiation) -> RadiationField:
        devices, field, time = self._devices, radiation.field, self._cells.expansion_time
        operator = field.local_response
        averaging = devices.thermalization_average and self._coarseness
        if devices.operator == "two-stream" or averaging:
            total = extinction(opacity, self._sphere.grid, time) / (C_LIGHT * time)
            thickness = self._sphere.shells.thickness * C_LIGHT * time
            if averaging:
                thermalization = np.sqrt(3 * opacity.absorption * total) * thickness
                operator = radiation.response.averaged(
                    opacity.absorption, thermalization / self._coarseness
                )
            else:
                operator = two_stream_diagonal(total * thickness) / total
        anticipated = operator * self._predicted_gain(radiation) if devices.case_a else None
        own = operator if devices.case_b else np.zeros_like(operator)
        return field._replace(local_response=own, anticipated=anticipated)

    def _predicted_gain(self, radiation: Radiation) -> Floats | float:
        """χ ΔS of the continua in the coming step: the last one, or the mean of two (eq. 22)."""
        past, intensity = self._continua, radiation.field.mean_intensity
        past.append((radiation.opacity.emissivity, radiation.opacity.absorption))
        steps = min(len(past) - 1, 2 if self._devices.predictor_corrector else 1)
        (emissivity, absorption), (emitted, absorbed) = past[-1], past[-1 - steps]
        gain = (emissivity - emitted - (absorption - absorbed) * intensity) / max(steps, 1)
        return np.clip(gain, -emissivity / 2, emissivity)

    def _gain(self, state: PlasmaState, radiation: Radiation) -> Floats:
        """χ ΔS of the continua, from the matter of `radiation` to `state`."""
        new, old = self._plasma.opacity(self._cells, state), radiation.opacity
        absorbed = (new.absorption - old.absorption) * radiation.field.mean_intensity
        return new.emissivity - old.emissivity - absorbed

    def _follow_leaders(
        self,
        state: PlasmaState,
        opacity: Opacity,
        radiation: Radiation,
        field: RadiationField,
        update: Update,
    ) -> Update:
        """Solve the other elements in the light of each cell's most abundant one (eq. 21)."""
        tables = self._plasma.tables
        leader = nuclei_table(tables, self._cells).argmax(axis=0)
        leads = tables.superlevel_element[:, np.newaxis] == leader
        led = state._replace(population=np.where(leads, update.state.population, state.population))
        gain = self._gain(led, radiation._replace(opacity=opacity))
        field = _shifted(field, radiation.field.local_response * gain)
        followers = self._plasma.equilibrium(self._cells, state, opacity, field).state.population
        population = np.where(leads, update.state.population, followers)
        return update._replace(state=update.state._replace(population=population))

    def _locked(self, old: PlasmaState, new: PlasmaState) -> PlasmaState:
        """Each ion's excited super-levels share their correction, as if they were one."""
        tables = self._plasma.tables
        ground = np.zeros(len(old.population), dtype=bool)
        ground[tables.ions.superlevel_start[:-1]] = True
        starts = ground | np.roll(ground, 1)
        before, after = (np.add.reduceat(s.population, np.flatnonzero(starts)) for s in (old, new))
        locked = old.population * (after / before)[np.cumsum(starts) - 1]
        blend = locked**self._coarseness * new.population ** (1 - self._coarseness)
        return new._replace(population=self._plasma.normalized(blend))


def _shifted(field: RadiationField, change: Floats) -> RadiationField:
    intensity = field.mean_intensity
    return field._replace(mean_intensity=intensity + np.clip(change, -intensity / 2, intensity))
