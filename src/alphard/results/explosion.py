"""An explosion's arrays, its headline figures and its files."""

from typing import Any

import numpy as np
import xarray as xr

from alphard.base.arrays import Floats
from alphard.base.constants import KM, M_SUN
from alphard.formats.netcdf import Variable, ejecta_dataset, variable
from alphard.formats.versions import FORMAT_VERSION
from alphard.hydro.explosion import Explosion, Record, Snapshot
from alphard.hydro.ignition import Phase

_EJECTA = "ejecta_"  # the prefix in result.nc of what ejecta.nc holds
_LARGEST_ENERGY_ERROR = 0.01
_LARGEST_HOMOLOGY_ERROR = 0.05
_LARGEST_YIELDS_ERROR = 0.05
_FEWEST_ZONES = 400
# On the Cartesian grid gravity is a source term, which does not keep the energy exactly.
_LARGEST_ENERGY_ERROR_IN_3D, _LARGEST_MASS_CHANGE, _FEWEST_CELLS = 0.02, 0.005, 48

_RECORDS = {
    "time": ("explosion_time", "s", "time since ignition"),
    "phase": ("front_phase", "1", ", ".join(f"{p.value} {p.name.lower()}" for p in Phase)),
    "front_radius": ("front_radius", "cm", "radius of the front"),
    "front_mass": ("front_mass", "g", "mass behind the front"),
    "fuel_density": ("fuel_density", "g/cm3", "density ahead of the front"),
    "surface_radius": ("surface_radius", "cm", "radius of the star"),
    "central_density": ("central_density", "g/cm3", "density of the first zone"),
    "kinetic": ("kinetic_energy", "erg", "kinetic energy"),
    "internal": ("internal_energy", "erg", "internal energy"),
    "gravitational": ("gravitational_energy", "erg", "gravitational energy"),
    "nuclear": ("nuclear_energy", "erg", "nuclear energy released so far"),
    "neutrinos": ("neutrino_energy", "erg", "energy lost as neutrinos so far"),
}


def explosion_dataset(explosion: Explosion) -> xr.Dataset:
    variables = _snapshot(explosion.final) | {
        "peak_temperature": variable("zone", explosion.peak_temperature, "K", "hottest state"),
        "peak_density": variable("zone", explosion.peak_density, "g/cm3", "at the hottest state"),
        **transition_variables(explosion.transition),
        "yields_energy": variable("", explosion.yields_energy, "erg", "release by the yields"),
        "homology_error": variable("", explosion.homology_error, "1", "rms of v - r/t over v"),
    }
    ejecta = ejecta_dataset(explosion.ejecta)
    renamed = ejecta.rename({name: f"{_EJECTA}{name}" for name in ejecta.variables})
    return xr.Dataset(variables).merge(renamed.drop_attrs(deep=False))


def transition_variables(transition: tuple[float, float] | None) -> dict[str, Variable]:
    time, mass = transition or (np.nan, np.nan)
    return {
        "transition_time": variable("", time, "s", "when the deflagration detonated"),
        "transition_mass": variable("", mass, "g", "mass behind the front then"),
    }


def series_variables(records: list[Record]) -> dict[str, Variable]:
    variables = {}
    for field, values in zip(Record._fields, zip(*records, strict=True), strict=True):
        name, unit, meaning = _RECORDS[field]
        variables[name] = variable("explosion_time", values, unit, meaning)
    return variables


def is_three_dimensional(data: xr.Dataset) -> bool:
    return "cube_start" in data


def failure_dataset(state: Snapshot, failure: str, config: str) -> xr.Dataset:
    """What last_state.nc holds."""
    attributes = {"format_version": FORMAT_VERSION, "failure": failure, "config": config}
    return xr.Dataset(_snapshot(state), attrs=attributes)


def stored_ejecta(data: xr.Dataset, name: str) -> xr.Dataset:
    """What ejecta.nc holds, from a result that has an explosion."""
    names = {key: str(key).removeprefix(_EJECTA) for key in data.variables}
    names = {key: plain for key, plain in names.items() if plain != key}
    ejecta = data[list(names)].rename(names).drop_attrs(deep=False)
    axes = [str(axis) for axis in ejecta.dims if str(axis).startswith(_EJECTA)]
    ejecta = ejecta.rename_dims({axis: axis.removeprefix(_EJECTA) for axis in axes})
    kept = ("format_version", "alphard_version", "converged", "sources", "config")
    return ejecta.assign_attrs({key: data.attrs[key] for key in kept}, name=name)


def yields(data: xr.Dataset) -> xr.DataArray:
    """[nuclide] in solar masses."""
    if is_three_dimensional(data):
        return data.nuclide_mass / M_SUN
    return (data.nuclide_fraction * data.zone_mass).sum("zone") / M_SUN


def energy_imbalance(data: xr.Dataset) -> Floats:
    """[explosion_time], relative to all the nuclear energy that is released."""
    total = data.kinetic_energy + data.internal_energy + data.gravitational_energy
    imbalance = (total + data.neutrino_energy - data.nuclear_energy).values
    return (imbalance - imbalance[0]) / data.nuclear_energy.values[-1]


def explosion_figures(data: xr.Dataset) -> dict[str, Any]:
    start, end = data.isel(explosion_time=0), data.isel(explosion_time=-1)
    if is_three_dimensional(data):
        own = {
            "grid_cells": data.plane_x.size,
            "grid_start_s": data.cube_start.item(),
            "mass_change": data.cube_mass_change.item(),
        }
    else:
        own = {"yields_energy_error": data.yields_energy.item() / end.nuclear_energy.item() - 1}
    return {
        "central_density_g_cm3": start.central_density.item(),
        "radius_km": start.surface_radius.item() / KM,
        "binding_energy_erg": -(start.internal_energy + start.gravitational_energy).item(),
        "nuclear_energy_erg": end.nuclear_energy.item(),
        "neutrino_energy_erg": end.neutrino_energy.item(),
        "transition_time_s": data.transition_time.item(),
        "transition_mass_msun": data.transition_mass.item() / M_SUN,
        "isotopes": data.nuclide.size,
        "energy_error": np.max(np.abs(energy_imbalance(data))),
        **own,
        "homology_error": data.homology_error.item(),
    }


def explosion_failures(figures: dict[str, Any]) -> list[str]:
    failures, finer, limit = [], "explosion.zones", _LARGEST_ENERGY_ERROR
    if "grid_cells" in figures:
        finer, limit = "hydro3d.cells", _LARGEST_ENERGY_ERROR_IN_3D
    if not figures["energy_error"] <= limit:
        failures.append(
            f"The explosion's energy closes only to {figures['energy_error']:.1%} of the nuclear "
            f"energy. Raise {finer}."
        )
    if not figures["homology_error"] <= _LARGEST_HOMOLOGY_ERROR:
        failures.append(
            f"The ejecta are still {figures['homology_error']:.0%} from free expansion. "
            "Raise explosion.until."
        )
    return failures


def explosion_notes(data: xr.Dataset, figures: dict[str, Any]) -> list[str]:
    if is_three_dimensional(data):
        return _cube_notes(figures)
    notes = []
    if data.zone_mass.size < _FEWEST_ZONES:
        notes.append(
            f"With fewer than {_FEWEST_ZONES} zones a detonation makes too little Ni56: by up to "
            "10% with 230, and 25% with 110."
        )
    if not abs(figures["yields_energy_error"]) <= _LARGEST_YIELDS_ERROR:
        notes.append(
            f"The yields imply {figures['yields_energy_error']:+.0%} of nuclear energy against the "
            "hydrodynamics. Give explosion.network and explosion.hydro_network more isotopes."
        )
    return notes


def _cube_notes(figures: dict[str, Any]) -> list[str]:
    notes = []
    if figures["grid_cells"] < _FEWEST_CELLS:
        notes.append(
            f"With fewer than {_FEWEST_CELLS}³ cells the explosion is good for trials only."
        )
    if not abs(figures["mass_change"]) <= _LARGEST_MASS_CHANGE:
        notes.append(f"The mass on the grid has changed by {figures['mass_change']:+.1%}.")
    return notes


def _snapshot(state: Snapshot) -> dict[str, Variable]:
    zones = state.zones
    variables = {
        "nuclide": variable("nuclide", state.nuclides, None, "isotope of the network"),
        "nuclide_fraction": variable("zone nuclide", state.mass_fractions, "1", "mass fraction"),
        "zone_radius": variable("edge", zones.radius, "cm", "edge of a zone"),
        "zone_mass": variable("zone", zones.mass, "g", "mass of a zone"),
        "zone_velocity": variable("zone", zones.velocity / KM, "km/s", "velocity"),
        "zone_density": variable("zone", zones.density, "g/cm3", "density"),
        "zone_energy": variable("zone", zones.energy, "erg/g", "internal energy"),
        "zone_temperature": variable("zone", state.temperature, "K", "temperature"),
    }
    return variables | series_variables(state.records)
