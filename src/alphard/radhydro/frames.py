"""What is kept of a flow: a few numbers at every step, and its zones now and then."""

from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import A_RADIATION, C_LIGHT, SIGMA_STEFAN, SIGMA_THOMSON
from alphard.base.radiation import DARK
from alphard.coupling.time_terms import Bands
from alphard.plasma.expansion import rosseland_mean
from alphard.plasma.state import Ionization
from alphard.radhydro.envelope import Envelope
from alphard.radhydro.grey_light import GreyLight
from alphard.radhydro.spectral_light import SpectralLight
from alphard.radhydro.stepper import Position
from alphard.transport.moving import MovingSphere
from alphard.transport.observer import Observer
from alphard.transport.shells import Shells

_REDDEST = 5000.0  # K; recombined gas shines in lines, not as a cooler black body


class Series(NamedTuple):
    """[step], in CGS."""

    time: Floats
    radius: Floats  # of the surface
    velocity: Floats
    luminosity: Floats  # comoving
    deposited: Floats  # erg/s
    released: Floats  # by decays
    zones: Floats
    kinetic: Floats  # erg
    gas: Floats
    radiation: Floats
    gravitational: Floats
    imbalance: Floats
    leaving: Floats  # [outward ordinate, step] its share of the luminosity

    @staticmethod
    def row(position: Position) -> Floats:
        envelope, energies = position.lit.envelope, position.whole.energies()
        surface = envelope.radius[-1], envelope.face_velocity[-1], envelope.luminosity[:, -1].sum()
        imbalance = energies.sum() - position.ledger.expected
        totals = *position.power, envelope.size, *energies, imbalance
        return np.array([envelope.time, *surface, *totals, *position.lit.leaving])

    @classmethod
    def of(cls, rows: list[Floats]) -> "Series":
        columns, plain = np.transpose(rows), len(cls._fields) - 1
        return cls._make([*columns[:plain], columns[plain:]])


class Profiles(NamedTuple):
    """[zone], in CGS."""

    mass: Floats
    radius: Floats  # of the outer face
    velocity: Floats
    density: Floats
    temperature: Floats
    radiation_temperature: Floats
    electron_density: Floats
    rosseland_depth: Floats  # from the surface to the zone's middle
    electron_depth: Floats
    luminosity: Floats  # comoving, through the outer face
    heating: Floats  # erg/s of the whole zone


class Colours(NamedTuple):
    """What light of many frequencies adds to a frame."""

    spectrum: Floats  # [frequency] L_ν of the observer's formal integral
    intensity: Floats  # [band, zone]
    ionization: Ionization
    outcome: tuple[bool, int, int, float, float, float]  # as in `Convergence`


class Frame(NamedTuple):
    time: float
    table: Floats  # [quantity, zone] of `Profiles`
    light: Colours | float  # of grey light, the colour temperature

    @property
    def profiles(self) -> Profiles:
        return Profiles(*self.table)


def grey_frame(envelope: Envelope, heating: Floats, light: GreyLight) -> Frame:
    density = envelope.density
    kappa = light.material.opacities(envelope, density)
    electrons = envelope.carried["electrons"] * density
    table = _table(envelope, heating, electrons, kappa.rosseland * density)
    # The light has the temperature of where it was last absorbed, at √(3 τ_abs τ) near 1.
    depth = np.sqrt(3 * kappa.thermalizing * kappa.rosseland) * density * envelope.thickness
    weight = -np.diff(np.exp(-np.cumsum(depth[::-1])), prepend=1.0)[::-1]
    colour = weight @ Profiles(*table).radiation_temperature / weight.sum()
    effective = (abs(envelope.luminosity[0, -1]) / (SIGMA_STEFAN * envelope.area[-1])) ** 0.25
    return Frame(envelope.time, table, float(max(colour, effective, _REDDEST)))


def spectral_frame(envelope: Envelope, heating: Floats, light: SpectralLight) -> Frame:
    assert light.solution is not None
    (state, radiation, errors, _, epoch), grid, time = light.solution, light.grid, envelope.time
    assert isinstance(epoch.sphere, MovingSphere)
    opacity = epoch.sphere.as_if_free(time, radiation.opacity)
    ionization = light.plasma.ionization(epoch.cells, state)
    rosseland = rosseland_mean(grid, opacity, state.temperature, time)
    table = _table(envelope, heating, ionization.electron_density, rosseland)

    # The formal integral takes free expansion, with the velocity right at the photosphere.
    photosphere = min(int(np.sum(Profiles(*table).rosseland_depth > 1)), envelope.size - 1)
    seen = slice(max(photosphere, envelope.size // 4), None)
    age = float(np.median(envelope.centroid[seen] / np.maximum(envelope.velocity[seen], 1.0)))
    edges = np.append(0.0, envelope.radius[1:]) / (C_LIGHT * age)
    observer = Observer(Shells(edges), grid, rays_per_zone=1)
    surface = radiation.closure.surface_intensity * radiation.moments.flux[:, -1]
    snapshot = observer.snapshot(age, opacity, radiation.moments.mean_intensity, surface)
    spectrum = np.maximum(observer.spectrum_of(snapshot, 0.0), DARK)

    bands = Bands.over(grid).mean(grid, radiation.field.mean_intensity)
    iterations, halvings, converged = light.effort
    outcome = converged, iterations, halvings, *errors
    return Frame(time, table, Colours(spectrum, bands, ionization, outcome))


def _table(envelope: Envelope, heating: Floats, electrons: Floats, rosseland: Floats) -> Floats:
    def depth(extinction: Floats) -> Floats:
        own = extinction * envelope.thickness
        return np.cumsum(own[::-1])[::-1] - own / 2

    density = envelope.density
    profiles = Profiles(
        envelope.mass,
        envelope.radius[1:],
        envelope.velocity,
        density,
        envelope.temperature,
        (envelope.light.sum(axis=0) * density / A_RADIATION) ** 0.25,
        electrons,
        depth(rosseland),
        depth(SIGMA_THOMSON * electrons),
        envelope.luminosity[:, 1:].sum(axis=0),
        heating * envelope.mass,
    )
    return np.array(profiles)
