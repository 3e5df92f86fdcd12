"""The arrays and headline figures of ejecta that meet a cloud."""

from typing import Any

import numpy as np
import xarray as xr

from alphard.base.arrays import Floats
from alphard.base.constants import DAY, KM, M_SUN
from alphard.formats.netcdf import variable
from alphard.radhydro.cartesian.encounter import Moment, Outcome

_LARGEST_ENERGY_ERROR = 0.03

_SERIES = {
    "time": (DAY, "d", "time since the explosion"),
    "luminosity": (1, "erg/s", "light that leaves the grid, in the half space"),
    "cloud_mass": (M_SUN, "solMass", "the cloud's matter on the grid"),
    "cloud_velocity": (KM, "km/s", "its mean velocity away from the supernova"),
    "ionized_mass": (M_SUN, "solMass", "its ionized part"),
    "radiation": (1, "erg", "radiation on the grid"),
    "emitted": (1, "erg", "radiation from the source so far"),
    "absorbed": (1, "erg", "absorbed so far, less what matter has emitted"),
    "work": (1, "erg", "the radiation's work on matter so far"),
    "escaped": (1, "erg", "radiation that has escaped"),
    "carried_off": (1, "erg", "radiation that has left with the matter"),
}
_SLICES = {
    "density": ("g/cm3", "density"),
    "temperature": ("K", "temperature of the gas"),
    "mean_intensity": ("erg/(s cm2 sr)", "J, summed over the groups"),
    "ionized": ("1", "mass fraction of ionized hydrogen"),
}


def encounter_dataset(outcome: Outcome) -> xr.Dataset:
    slices = np.stack(outcome.slices, axis=1)
    x, z = ((np.arange(count) + 0.5) * outcome.width for count in slices.shape[2:])
    variables = {
        "epoch": variable(
            "encounter_epoch", np.divide(outcome.slice_times, DAY), "d", "of a slice"
        ),
        "x": variable("encounter_x", x, "cm", "distance from the axis"),
        "z": variable("encounter_z", z, "cm", "distance along the axis"),
        "iterations": variable("", outcome.iterations, "1", "of radiation and matter"),
        "unconverged_steps": variable("", outcome.unconverged_steps, "1", "steps"),
    }
    for name, values in zip(Moment._fields, np.transpose(outcome.moments), strict=True):
        scale, unit, meaning = _SERIES[name]
        variables[name] = variable("encounter_time", values / scale, unit, meaning)
    for (name, about), values in zip(_SLICES.items(), slices, strict=True):
        variables[name] = variable("encounter_epoch encounter_x encounter_z", values, *about)
    return xr.Dataset({f"encounter_{name}": entry for name, entry in variables.items()})


def radiation_imbalance(data: xr.Dataset) -> Floats:
    """[encounter_time], relative to the most that the radiation has been given."""
    held, emitted, *losses = (data[f"encounter_{name}"].values for name in list(_SERIES)[5:])
    given = held[0] + emitted + np.sum(np.maximum(np.negative(losses), 0), axis=0)
    return (held - held[0] - emitted + np.sum(losses, axis=0)) / (given.max() or 1.0)


def encounter_figures(data: xr.Dataset) -> dict[str, Any]:
    end = data.isel(encounter_time=-1)
    return {
        "cells": [data.encounter_x.size, data.encounter_x.size, data.encounter_z.size],
        "steps": data.encounter_time.size - 1,
        "iterations": data.encounter_iterations.item(),
        "unconverged_steps": data.encounter_unconverged_steps.item(),
        "peak_luminosity_erg_s": data.encounter_luminosity.max().item(),
        "cloud_mass_msun": end.encounter_cloud_mass.item(),
        "cloud_velocity_km_s": end.encounter_cloud_velocity.item(),
        "ionized_mass_msun": end.encounter_ionized_mass.item(),
        "energy_error": np.max(np.abs(radiation_imbalance(data))),
    }


def encounter_failures(figures: dict[str, Any]) -> list[str]:
    failures = []
    if count := figures["unconverged_steps"]:
        failures.append(f"Radiation and matter did not come to agree in {count} steps.")
    if not figures["energy_error"] <= _LARGEST_ENERGY_ERROR:
        failures.append(
            f"The radiation's energy closes only to {figures['energy_error']:.1%}. "
            "Raise encounter.cells."
        )
    return failures
