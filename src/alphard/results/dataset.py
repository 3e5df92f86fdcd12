"""The solvers' arrays with names, axes and units: what result.nc holds."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from alphard.atoms.records import Ion
from alphard.base.arrays import Floats, Ints
from alphard.base.constants import ANGSTROM, DAY, KEV, KM
from alphard.coupling.history import Convergence, History, Spectra, Structure
from alphard.formats.netcdf import Variable, variable
from alphard.model.ejecta import Ejecta
from alphard.montecarlo.deposition import Deposition
from alphard.results.photometry import BANDS, absolute_magnitudes


def gamma_dataset(ejecta: Ejecta, deposition: Deposition) -> xr.Dataset:
    """`ejecta` are those on whose zones `deposition` is given."""
    return xr.Dataset(zones(ejecta) | _gamma_rays(deposition))


def lightcurve_dataset(history: History, deposition: Deposition | None = None) -> xr.Dataset:
    """With the gamma rays at the run's own epochs, unless `deposition` gives them at others."""
    variables = zones(history.ejecta) | _gamma_rays(deposition or history.deposition)
    deposited = [history.deposition.at(epoch).sum() for epoch in history.spectra.time]
    variables |= observed(history.spectra, deposited) | structure(history.structure)
    variables |= convergence(history.time, history.convergence) | _budget(history)
    return xr.Dataset(variables)


def ion_names(element: Ints, charge: Ints) -> list[str]:
    return [str(Ion(*ion)) for ion in zip(element.tolist(), charge.tolist(), strict=True)]


def zones(ejecta: Ejecta) -> dict[str, Variable]:
    edges, fractions = ejecta.velocity_edges / KM, list(ejecta.composition.values())
    return {
        "velocity": variable("velocity", ejecta.velocity / KM, "km/s", "velocity of a zone"),
        "velocity_edge": variable("velocity_edge", edges, "km/s", "edge of a zone"),
        "species": variable("species", list(ejecta.composition), None, "element or nuclide"),
        "model_time": variable("", ejecta.time / DAY, "d", "epoch of density and mass_fraction"),
        "density": variable("velocity", ejecta.density, "g/cm3", "density"),
        "mass_fraction": variable("species velocity", fractions, "1", "mass fraction"),
    }


def _gamma_rays(rays: Deposition) -> dict[str, Variable]:
    edges = rays.energy_edges / KEV

    def power(axes: str, values: ArrayLike, meaning: str) -> Variable:
        return variable(f"gamma_time {axes}", values, "erg/s", meaning)

    return {
        "gamma_time": variable("gamma_time", rays.time / DAY, "d", "epoch of the gamma rays"),
        "energy": variable("energy", np.sqrt(edges[:-1] * edges[1:]), "keV", "photon energy"),
        "energy_edge": variable("energy_edge", edges, "keV", "edge of an energy bin"),
        "gamma_decay": power("", rays.decay, "power of the decays, without neutrinos"),
        "gamma_deposited": power("", rays.deposited, "heating, comoving"),
        "gamma_deposited_noise": power("", rays.deposited_noise, "standard error of the heating"),
        "gamma_escaping": power("", rays.escaping, "gamma rays that reach the observer"),
        "positrons_escaping": power(
            "", rays.escaping_positrons + np.zeros_like(rays.time), "kinetic energy that leaves"
        ),
        "heating": power("velocity", rays.power, "heating of a zone, comoving"),
        "heating_noise": power("velocity", rays.power_noise, "standard error of a zone's heating"),
        "gamma_spectrum": variable(
            "gamma_time energy", rays.spectrum * KEV, "erg/(s keV)", "escaping spectrum"
        ),
    }


def observed(spectra: Spectra, deposited: ArrayLike) -> dict[str, Variable]:
    time, wavelength, luminosity, bolometric = spectra
    magnitudes = absolute_magnitudes(wavelength, luminosity)
    return {
        "time": variable("time", time / DAY, "d", "observer's time since the explosion"),
        "wavelength": variable(
            "wavelength", wavelength / ANGSTROM, "Angstrom", "vacuum wavelength"
        ),
        "band": variable("band", list(BANDS), None, "passband"),
        "L_bol": variable("time", bolometric, "erg/s", "luminosity, without gamma rays"),
        "L_dep": variable("time", deposited, "erg/s", "heating, comoving"),
        "L_lambda": variable(
            "time wavelength", luminosity * ANGSTROM, "erg/(s Angstrom)", "spectral luminosity"
        ),
        "magnitude": variable("time band", magnitudes, "mag", "absolute Vega magnitude"),
    }


def structure(structure: Structure) -> dict[str, Variable]:
    profiles = {
        "temperature": ("K", "temperature of the gas"),
        "radiation_temperature": ("K", "temperature of the radiation's energy density"),
        "electron_density": ("1/cm3", "free electrons"),
        "rosseland_depth": ("1", "Rosseland optical depth from the surface"),
    }
    variables = {
        name: variable("step_time velocity", getattr(structure, name), *description)
        for name, description in profiles.items()
    }
    variables |= {
        "broad_wavelength": variable(
            "broad_wavelength",
            structure.band_wavelength / ANGSTROM,
            "Angstrom",
            "comoving, of a broad band",
        ),
        "mean_intensity": variable(
            "step_time velocity broad_wavelength",
            structure.band_intensity,
            "erg/(s cm2 Hz sr)",
            "J",
        ),
    }
    if not structure.ion_element.size:  # grey matter
        return variables
    names = ion_names(structure.ion_element, structure.ion_charge)
    return variables | {
        "ion": variable("ion", names, None, "ion"),
        "ion_element": variable("ion", structure.ion_element, "1", "atomic number"),
        "ion_charge": variable("ion", structure.ion_charge, "1", "charge"),
        "ion_fraction": variable(
            "step_time velocity ion", structure.ion_fraction, "1", "fraction of the element"
        ),
    }


def convergence(time: Floats, steps: Convergence) -> dict[str, Variable]:
    series = {
        "step_time": (time / DAY, "d", "comoving time of a step"),
        "step_converged": (steps.converged, None, "whether both tolerances were met"),
        "step_iterations": (steps.iterations, "1", "iterations, abandoned ones included"),
        "step_halvings": (steps.halvings, "1", "halvings of the time step"),
        "step_error": (steps.error, "1", "estimated error of the iteration"),
        "step_energy_error": (steps.energy_error, "1", "energy imbalance of the gas"),
        "step_reduction_error": (steps.reduction_error, "1", "error of the reduced rates"),
    }
    return {name: variable("step_time", *fields) for name, fields in series.items()}


def _budget(history: History) -> dict[str, Variable]:
    budget = history.budget
    series = {
        "step_deposited": (budget.deposited, "erg/s", "heating"),
        "step_stored": (budget.stored, "erg/s", "into the gas's heat, ionization and expansion"),
        "step_luminosity": (budget.luminosity, "erg/s", "comoving luminosity at the surface"),
        "trapped_energy": (budget.trapped, "erg", "radiation within the ejecta"),
        "katz_error": (budget.katz_error, "1", "error of the time-weighted energy integral"),
    }
    variables = {name: variable("step_time", *fields) for name, fields in series.items()}
    variables["observer_energy_error"] = variable(
        "", history.observer_energy_error, "1", "formal integral against the moment equations"
    )
    return variables
