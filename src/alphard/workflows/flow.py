"""The stage of radiation hydrodynamics."""

import hashlib
from collections.abc import Callable

import xarray as xr

from alphard.atoms.data import AtomicData
from alphard.base.progress import Listener
from alphard.formats.progenitors import load_progenitor
from alphard.model.ejecta import Ejecta
from alphard.montecarlo import gamma
from alphard.radhydro import material
from alphard.radhydro.evolution import follow
from alphard.radhydro.initial import Blast, Start, ejecta_on_zones, star_on_zones
from alphard.results import photometry
from alphard.results.flow import flow_dataset
from alphard.workflows import spectrum
from alphard.workflows.config import Config


def start_of(config: Config, ejecta: Ejecta | None) -> Start:
    """The configuration's progenitor, unless `ejecta` are given."""
    assert config.flow is not None
    if ejecta is not None:
        return ejecta_on_zones(ejecta, config.flow.zones)
    assert config.progenitor is not None
    star = load_progenitor(config.progenitor.source)
    return star_on_zones(star, config.progenitor.blast(), config.flow.zones)


def checksum(start: Start | None) -> str:
    """Of a star's numbers, so that a run is not resumed after its file has changed."""
    if start is None:
        return ""
    arrays = start.envelope.radius, start.envelope.temperature, start.envelope.fractions
    return hashlib.sha256(b"".join(values.tobytes() for values in arrays)).hexdigest()


def compute_flow(
    config: Config, start: Start, atoms: Callable[[], AtomicData], progress: Listener
) -> tuple[Ejecta, xr.Dataset, tuple[str, ...]]:
    """The ejecta that the flow ends as, its arrays, and the sources of the data behind them."""
    assert config.flow is not None
    settings, asked = config.settings(), config.spectrum
    until = config.lightcurve.until if config.lightcurve else None
    if asked and asked.luminosity is None:
        until = max(until or 0.0, spectrum.last_needed(asked, settings.time_step))
    blast = config.progenitor.blast() if config.progenitor else Blast(driver="none")
    method = config.flow.method(settings.seed)
    evolution = follow(start, blast, until, method, settings, atoms, progress)
    sources = (*(atoms().sources if evolution.spectral else ()), material.SOURCE, *gamma.SOURCES)
    data = flow_dataset(evolution, settings.zones)
    return evolution.ejecta, data, (*sources, *photometry.SOURCES)
