"""One self-contained page of a run's plots and diagnostics."""

import base64
import io
import tomllib
from collections.abc import Iterable, Iterator
from html import escape

import xarray as xr
from matplotlib import style
from matplotlib.figure import Figure

from alphard.formats.versions import FORMAT_VERSION
from alphard.results import (
    encounter_plots,
    explosion_plots,
    flow_plots,
    headline,
    plots,
    spectra_plots,
    views_plots,
    wind_plots,
)
from alphard.results.photometry import BANDS
from alphard.results.summary import Summary

STYLE_SHEET = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { margin-bottom: 0; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ddd; font-size: 1.25rem; }
img { width: 100%; }
figure { margin: 0; }
figcaption, .origin { color: #555; font-size: 0.9rem; }
.tables { display: flex; flex-wrap: wrap; gap: 1rem 3rem; align-items: flex-start; }
th { text-align: left; font-weight: normal; color: #555; padding-right: 1.2rem; }
td { font-variant-numeric: tabular-nums; }
.failure, .note { padding: 0.6rem 1rem; border-left: 4px solid; }
.failure { background: #ffebe9; border-color: #d1242f; }
.note { background: #fff8c5; border-color: #d4a72c; }
pre { background: #f6f8fa; padding: 1rem; overflow-x: auto; font-size: 0.85rem; }
"""


def render_report(data: xr.Dataset, summary: Summary) -> str:
    title = escape(headline.title(summary))
    with style.context(["default", plots.STYLE]):
        figures = [figure_section(*section) for section in _figures(data, summary)]
    origin = f"Alphard {summary['alphard_version']}, {data.attrs['created']}"
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="format_version" content="{FORMAT_VERSION}">',
        f"<title>{title}</title>\n<style>{STYLE_SHEET}</style>\n</head>\n<body>",
        f'<h1>{title}</h1>\n<p class="origin">{escape(origin)}</p>',
        *(
            f'<p class="failure"><strong>Not converged.</strong> {escape(failure)}</p>'
            for failure in summary["failures"]
        ),
        *(f'<p class="note">{escape(note)}</p>' for note in summary["notes"]),
        '<div class="tables">',
        row_table(headline.result_rows(summary, "".join(BANDS))),
        "" if "wind" in summary else row_table(headline.model_rows(summary)),
        "</div>",
        *figures,
        "<h2>Data sources</h2>\n<ul>",
        *(f"<li>{escape(source)}</li>" for source in data.attrs["sources"].splitlines()),
        f"</ul>\n<h2>Configuration</h2>\n<pre>{escape(data.attrs['config'])}</pre>",
        "</body>\n</html>\n",
    ]
    return "\n".join(parts)


def _figures(data: xr.Dataset, summary: Summary) -> Iterator[tuple[str, Figure, str]]:
    """Each figure with its heading and its caption."""
    if "wind" in summary:
        yield from wind_plots.figures(data)
    yield from views_plots.figures(data)
    if "spectrum_time" in data:
        yield from spectra_plots.figures(data)
    if "L_bol" in data:
        yield from _lightcurve_figures(
            flow_plots.without_flash(data) if "flow_time" in data else data
        )
    if "flow_time" in data:
        yield from flow_plots.figures(data)
    elif "gamma_time" in data:
        yield from _gamma_figures(data)
    if "encounter" in summary:
        yield from encounter_plots.figures(data)
    if "explosion" in summary:
        yield from explosion_plots.figures(data)


def _gamma_figures(data: xr.Dataset) -> Iterator[tuple[str, Figure, str]]:
    yield (
        "Radioactive heating",
        plots.deposition(data),
        "Heating is by gamma rays, positrons and electrons, in the comoving frame. Its sum with "
        "the escaping gamma rays differs from the decay power by terms of order v/c.",
    )
    if data.gamma_escaping.any():
        yield (
            "Escaping gamma rays",
            plots.gamma_spectra(data),
            "As a distant observer sees them, with the noise of the Monte Carlo packets.",
        )
    yield "Model", plots.model(data), "On the solver's zones."


def _lightcurve_figures(data: xr.Dataset) -> Iterator[tuple[str, Figure, str]]:
    yield (
        "Light curves",
        plots.light_curves(data),
        "In the observer's time, without redshift or extinction. The bolometric luminosity leaves "
        "out gamma rays. UBVRI are Bessell's passbands, and JHK those of 2MASS.",
    )
    yield (
        "Spectra",
        plots.spectral_series(data),
        "Each spectrum is scaled to its maximum within the panel; the grey line is its zero.",
    )
    yield "Spectral energy distribution", plots.energy_distribution(data), "On one absolute scale."
    if "step_time" not in data:  # grey light
        return
    yield (
        "Temperature and optical depth",
        plots.structure(data),
        "Solid lines are the gas. Dotted lines are the temperature of the radiation's energy "
        "density, which falls below it as the light escapes. The grey line is τ = 2/3.",
    )
    if "ion_fraction" in data:
        yield (
            "Ionization",
            plots.ionization(data),
            "The mean charge of the most abundant elements, where they are present: 1 is Fe II. "
            "The black line is the photosphere, at a Rosseland depth of 2/3.",
        )
    yield (
        "Convergence",
        plots.convergence(data, tomllib.loads(data.attrs["config"])["solver"]),
        "A step has converged when both errors lie below their dashed tolerances. Steps run past "
        "the last spectrum by the time that light takes to cross the ejecta.",
    )
    if "katz_error" not in data:  # a flow has its own budget
        return
    yield (
        "Energy budget",
        plots.energy_budget(data),
        "The trapped radiation E gains the heating, and loses work and luminosity. So t E − t₀ E₀ "
        "= ∫ t (heating − luminosity) dt (Katz et al. 2013), less what the gas keeps; the error "
        "is relative to all that has gone in.",
    )


def figure_section(heading: str, figure: Figure, caption: str) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return (
        f'<h2>{heading}</h2>\n<figure><img alt="{heading}" src="{source}">\n'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def row_table(rows: Iterable[tuple[str, str]]) -> str:
    cells = (f"<tr><th>{escape(label)}</th><td>{escape(value)}</td></tr>" for label, value in rows)
    return "\n".join(["<table>", *cells, "</table>"])
