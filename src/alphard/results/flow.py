"""Radiation hydrodynamics as a dataset, and its headline figures."""

from typing import Any

import numpy as np
import xarray as xr

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT, DAY, KM, M_SUN
from alphard.coupling.history import Convergence, Spectra, Structure
from alphard.coupling.time_terms import Bands
from alphard.formats.netcdf import Variable, variable
from alphard.model.ejecta import Ejecta
from alphard.model.regrid import regrid, transport_grid
from alphard.radhydro import arrival
from alphard.radhydro.coasting import resampled
from alphard.radhydro.evolution import Evolution
from alphard.radhydro.frames import Colours, Frame, Profiles
from alphard.results import dataset

_LARGEST_ENERGY_ERROR = 0.01
_FASTEST = 0.2  # of c, at the photosphere
_LARGEST_SEAM = 0.1
_NOTABLE_FALLBACK = 0.01  # M☉
_SECOND_PEAK = 1.2  # over the dip before it
_NOT_YET_FREE = 0.05
_PROFILES = {
    "mass": (M_SUN, "solMass", "mass of a zone"),
    "radius": (1.0, "cm", "radius of its outer face"),
    "velocity": (KM, "km/s", "velocity"),
    "density": (1.0, "g/cm3", "density"),
    "temperature": (1.0, "K", "temperature of the gas"),
    "radiation_temperature": (1.0, "K", "temperature of the radiation's energy density"),
    "electron_density": (1.0, "1/cm3", "free electrons"),
    "rosseland_depth": (1.0, "1", "Rosseland optical depth from the surface"),
    "electron_depth": (1.0, "1", "optical depth of electron scattering from the surface"),
    "luminosity": (1.0, "erg/s", "comoving luminosity through the outer face"),
    "heating": (1.0, "erg/s", "radioactive heating of a zone"),
}


def flow_dataset(evolution: Evolution, zones: int) -> xr.Dataset:
    """The light curve and its structure lie as those of free expansion do, and go on with them."""
    series, later = evolution.series, evolution.later
    time = arrival.epochs(series, evolution.until)
    spectra = arrival.observed_spectra(series, evolution.frames, evolution.grid, time)
    released, deposited = (
        np.interp(time, series.time, x) for x in (series.released, series.deposited)
    )
    variables = _series(evolution) | _frames(evolution.frames)
    if later is not None:
        theirs, after = later.spectra, later.spectra.time > evolution.until
        logarithms = np.log(theirs.time), np.log(theirs.bolometric)
        seam = np.exp(np.interp(np.log(time[-1]), *logarithms)) / spectra.bolometric[-1] - 1
        variables["flow_seam"] = variable("", seam, "1", "the second solver over the first, less 1")
        variables["flow_hand_over"] = variable("", time[-1] / DAY, "d", "where they are joined")
        time = np.append(time, theirs.time[after])
        per_wavelength = np.vstack([spectra.luminosity, theirs.luminosity[after]])
        bolometric = np.append(spectra.bolometric, theirs.bolometric[after])
        spectra = Spectra(time, spectra.wavelength, per_wavelength, bolometric)
        deposited = np.append(deposited, [later.deposition.at(t).sum() for t in theirs.time[after]])
        decay = [later.ejecta.at(t).decay_power().sum() for t in theirs.time[after]]
        released = np.append(released, decay)
    variables |= dataset.observed(spectra, deposited) | _gamma_rays(time, released, deposited)
    if evolution.spectral:
        ejecta = evolution.ejecta
        zoned = later.ejecta if later else regrid(ejecta, transport_grid(ejecta, 2 * zones))
        variables |= dataset.zones(zoned) | _steps(evolution, zoned)
    return xr.Dataset(variables)


def _gamma_rays(time: Floats, released: Floats, deposited: Floats) -> dict[str, Variable]:
    powers = {
        "decay": (released, "power of the decays, without neutrinos"),
        "deposited": (deposited, "heating, comoving"),
        "escaping": (np.maximum(released - deposited, 0.0), "the rest"),
    }
    variables = {
        f"gamma_{name}": variable("gamma_time", values, "erg/s", meaning)
        for name, (values, meaning) in powers.items()
    }
    return variables | {"gamma_time": variable("gamma_time", time / DAY, "d", "epoch")}


def _series(evolution: Evolution) -> dict[str, Variable]:
    series, ledger = evolution.series, evolution.ledger
    scale = np.max(series.kinetic + series.gas + series.radiation)
    steps = {
        "time": (series.time / DAY, "d", "time of a step"),
        "zones": (series.zones.astype(np.int64), "1", "zones in motion"),
        "surface_luminosity": (series.luminosity, "erg/s", "comoving luminosity"),
        "kinetic_energy": (series.kinetic, "erg", "kinetic energy"),
        "gas_energy": (series.gas, "erg", "heat and ionization of the gas"),
        "radiation_energy": (series.radiation, "erg", "radiation within the flow"),
        "gravitational_energy": (series.gravitational, "erg", "gravitational energy"),
        "energy_error": (series.imbalance / scale, "1", "error of the total energy"),
    }
    totals = {
        "driven": (ledger.driven, "erg", "supplied by the bomb or the piston"),
        "radiated": (ledger.radiated, "erg", "light that has left"),
        "implicit_steps": (ledger.implicit_steps, "1", "steps with implicit sound waves"),
        "most_crossings": (ledger.most_crossings, "1", "longest step, in sound-crossing times"),
        "rezonings": (ledger.rezonings, "1", "surveys of the torch"),
        "torch_doubt": (ledger.doubt, "1", "counts that ten times the photons moved, at most"),
        "departure": (evolution.departure, "1", "from free expansion, at the end"),
        "remnant": ((evolution.remnant or 0.0) / M_SUN, "solMass", "mass of the remnant"),
        "fallback": (ledger.fallen / M_SUN, "solMass", "mass that fell back onto it"),
        "ni56": (evolution.ni56 / M_SUN, "solMass", "Ni56 in the ejecta at the start"),
    }
    variables = {f"flow_{name}": variable("flow_time", *fields) for name, fields in steps.items()}
    return variables | {f"flow_{name}": variable("", *fields) for name, fields in totals.items()}


def _frames(frames: list[Frame]) -> dict[str, Variable]:
    """Zones beyond a frame's own are NaN."""
    most = max(frame.table.shape[1] for frame in frames)
    table = np.full((len(Profiles._fields), len(frames), most), np.nan, dtype=np.float64)
    for index, frame in enumerate(frames):
        table[:, index, : frame.table.shape[1]] = frame.table
    variables = {
        f"frame_{name}": variable("frame_time frame_zone", values / scale, unit, meaning)
        for values, (name, (scale, unit, meaning)) in zip(table, _PROFILES.items(), strict=True)
    }
    times = [frame.time / DAY for frame in frames]
    return variables | {"frame_time": variable("frame_time", times, "d", "time of a frame")}


def _steps(evolution: Evolution, zoned: Ejecta) -> dict[str, Variable]:
    """The steps of many frequencies, on the zones of freely expanding ejecta."""
    steps = [
        (f.time, f.profiles, f.light) for f in evolution.frames if isinstance(f.light, Colours)
    ]
    columns: list[list[Floats]] = [[] for _ in range(6)]
    for _, own, light in steps:
        positive = own.temperature, own.radiation_temperature, own.electron_density
        for column, values in zip(
            columns, (*positive, own.rosseland_depth, light.intensity), strict=False
        ):
            column.append(np.exp(resampled(np.log(values), own.mass, zoned.mass)).T)
        columns[-1].append(resampled(light.ionization.fraction, own.mass, zoned.mass).T)
    *profiles, intensity, fraction = map(np.array, columns)
    ions, bands = steps[0][2].ionization, Bands.over(evolution.grid).wavelength
    structure = Structure._make([*profiles, bands, intensity, ions.element, ions.charge, fraction])
    outcomes = zip(*(light.outcome for _, _, light in steps), strict=True)
    time, convergence = np.array([step[0] for step in steps]), Convergence(*map(np.array, outcomes))
    variables = dataset.structure(structure) | dataset.convergence(time, convergence)
    if (later := evolution.later) is None:
        return variables
    theirs = dataset.structure(later.structure) | dataset.convergence(later.time, later.convergence)
    after = later.time > time[-1]
    return {
        name: (
            axes,
            np.concatenate([values, theirs[name][1][after]]) if "step_time" in axes else values,
            attrs,
        )
        for name, (axes, values, attrs) in variables.items()
    }


def after_breakout(data: xr.Dataset) -> xr.Dataset:
    """The light curve from its dip after the shock's flash, if it rises again to a peak."""
    luminosity = data.L_bol.values
    flash = int(np.argmax(luminosity))
    rise = luminosity[flash:] / np.minimum.accumulate(luminosity[flash:])
    if not rise.max() > _SECOND_PEAK:
        return data
    dip = flash + np.argmin(luminosity[flash : flash + np.argmax(rise)])
    return data.isel(time=slice(dip, None))


def flow_figures(data: xr.Dataset) -> dict[str, Any]:
    time, luminosity = data.time.values, data.L_bol.values
    figures = {
        "energy_error": np.max(np.abs(data.flow_energy_error.values)),
        "steps": data.flow_time.size,
        "most_zones": data.flow_zones.values.max(),
        "rezonings": data.flow_rezonings.item(),
        "torch_doubt": data.flow_torch_doubt.item(),
        "most_sound_crossings": data.flow_most_crossings.item(),
        "driven_erg": data.flow_driven.item(),
        "radiated_erg": data.flow_radiated.item(),
        "remnant_msun": data.flow_remnant.item(),
        "fallback_msun": data.flow_fallback.item(),
        "ni56_msun": data.flow_ni56.item(),
        "departure": data.flow_departure.item(),
        "spectral_from_d": data.step_time.values[0] if "step_time" in data else None,
        "hand_over_d": data.flow_hand_over.item() if "flow_seam" in data else None,
        "seam": data.flow_seam.item() if "flow_seam" in data else None,
    }
    has_broken_out = figures["driven_erg"] > 0 and data.flow_surface_luminosity.values.any()
    brightest = int(np.argmax(luminosity))
    return figures | {
        "breakout_time_d": time[brightest] if has_broken_out else None,
        "breakout_luminosity_erg_s": luminosity[brightest] if has_broken_out else None,
    }


def flow_failures(figures: dict[str, Any]) -> list[str]:
    if figures["energy_error"] <= _LARGEST_ENERGY_ERROR:
        return []
    return [f"The flow's energy closes only to {figures['energy_error']:.1%}. Raise flow.zones."]


def flow_notes(data: xr.Dataset, figures: dict[str, Any]) -> list[str]:
    notes = []
    if not data.flow_surface_luminosity.values.any():
        return [
            "The shock has not reached the surface by the end of the run, so there is no light."
        ]
    fastest = data.frame_velocity.where(data.frame_rosseland_depth > 2 / 3).max().item() * KM
    if fastest > _FASTEST * C_LIGHT:
        notes.append(
            f"The photosphere moves at up to {fastest / C_LIGHT:.2f} c as the shock breaks out. "
            "The equations are of first order in v/c, so the first light is only an estimate."
        )
    if figures["fallback_msun"] > _NOTABLE_FALLBACK:
        notes.append(f"{figures['fallback_msun']:.3g} Msun fell back onto the remnant.")
    if figures["departure"] > _NOT_YET_FREE:
        notes.append(
            f"At the end, the flow still departs by {figures['departure']:.0%} from the free "
            "expansion of its stored ejecta."
        )
    if figures["seam"] is not None and not abs(figures["seam"]) <= _LARGEST_SEAM:
        notes.append(
            f"The two solvers differ by {figures['seam']:.0%} where they are joined, at "
            f"{figures['hand_over_d']:.3g} d. Set flow.hand_over=false to keep to the first."
        )
    return notes
