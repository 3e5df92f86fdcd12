"""Moving ejecta to other zones without losing anything."""

from dataclasses import replace

import numpy as np

from alphard.base.arrays import Bools, Floats, Ints
from alphard.base.constants import KM
from alphard.base.errors import InputError
from alphard.model.checks import check_edges
from alphard.model.ejecta import Ejecta, shell_volume

NEGLIGIBLE_MASS = 1e-5  # the share of the mass that may lie beyond a transport grid
_SAME_VELOCITY = 1e-9  # relative; edges closer than this are one edge, rounded differently


def regrid(ejecta: Ejecta, velocity_edges: Floats) -> Ejecta:
    """The ejecta on new zones, with the same mass of each species and the same radiation energy.

    Within an old zone, densities are exponential in velocity and mass fractions linear in mass, so
    that refining leaves no staircase. Matter beyond the new grid joins its first or last zone,
    and new zones beyond the model are vacuum.
    """
    edges = np.asarray(velocity_edges, dtype=np.float64)
    check_edges(edges)
    old_edges = ejecta.velocity_edges
    if edges[0] >= old_edges[-1] or edges[-1] <= old_edges[0]:
        raise InputError(
            f"the new grid, {_span(edges)}, lies outside the model, {_span(old_edges)}"
        )
    pieces = _Pieces(old_edges, _snapped(edges, old_edges))
    volume = shell_volume(edges * ejecta.time)

    share = pieces.shares(ejecta.density)
    piece_mass = share * ejecta.mass[pieces.old]
    mass = pieces.collect(piece_mass)

    fractions = np.array(list(ejecta.composition.values()))
    change = _change_across_zones(fractions, ejecta.mass)
    piece_fractions = fractions[:, pieces.old] + change[:, pieces.old] * pieces.offsets(share)
    composition = {
        name: pieces.collect(np.maximum(fraction, 0) * piece_mass) / np.where(mass > 0, mass, 1)
        for name, fraction in zip(ejecta.composition, piece_fractions, strict=True)
    }

    temperature = None
    if ejecta.temperature is not None:
        radiation = ejecta.temperature**4
        piece_energy = pieces.shares(radiation) * (radiation * ejecta.volume)[pieces.old]
        temperature = (pieces.collect(piece_energy) / volume) ** 0.25
    return Ejecta(ejecta.time, edges, mass / volume, composition, temperature, ejecta.name)


def transport_grid(ejecta: Ejecta, zones: int) -> Floats:
    """Edges of `zones` zones from the centre to where all but `NEGLIGIBLE_MASS` is enclosed.

    They are uniform in asinh(v / median velocity): evenly spaced in the core, and logarithmically
    in the envelope. `regrid` leaves a central hole of the model as vacuum.
    """
    if zones < 1:
        raise InputError(f"a grid needs at least one zone, not {zones}")
    median = velocity_enclosing(ejecta, 0.5)
    outermost = velocity_enclosing(ejecta, 1 - NEGLIGIBLE_MASS)
    surface = ejecta.velocity_edges[np.flatnonzero(ejecta.density)[-1] + 1]
    if outermost > 0.999 * surface:  # a sharp surface stays where it is
        outermost = surface
    edges = median * np.sinh(np.linspace(0, np.arcsinh(outermost / median), zones + 1))
    edges[-1] = outermost
    return edges


def cut(ejecta: Ejecta, inner: float | None = None, outer: float | None = None) -> Ejecta:
    """The part of the ejecta between two velocities, each by default the model's own edge."""
    edges = ejecta.velocity_edges
    asked = [edges[0] if inner is None else inner, edges[-1] if outer is None else outer]
    limits = _snapped(np.array(asked), edges)
    if not edges[0] <= limits[0] < limits[1] <= edges[-1]:
        raise InputError(f"cannot keep {_span(limits)} of a model that spans {_span(edges)}")
    split = regrid(ejecta, np.union1d(edges, limits))
    first, last = np.searchsorted(split.velocity_edges, limits)
    return replace(
        split,
        velocity_edges=split.velocity_edges[first : last + 1],
        density=split.density[first:last],
        composition={name: fraction[first:last] for name, fraction in split.composition.items()},
        temperature=None if split.temperature is None else split.temperature[first:last],
    )


def shell_quadrature(edges: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights [shell, node] for integrals of the form ∫ f(v) v² dv over each shell."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    half_width = np.diff(edges)[:, np.newaxis] / 2
    velocity = edges[:-1, np.newaxis] + half_width * (1 + nodes)
    return velocity, half_width * weights * velocity**2


class _Pieces:
    """The shells into which two grids cut each other, each within one old and one new zone."""

    def __init__(self, old_edges: Floats, new_edges: Floats) -> None:
        self.old_edges = old_edges
        self.new_zones = new_edges.size - 1
        self.edges = np.union1d(old_edges, np.clip(new_edges, old_edges[0], old_edges[-1]))
        self.old: Ints = np.searchsorted(old_edges[1:-1], self.edges[:-1], side="right")
        self.new: Ints = np.searchsorted(new_edges[1:-1], self.edges[:-1], side="right")

    def shares(self, density: Floats) -> Floats:
        """Each piece's share of its old zone's content, for a quantity of this mean density."""
        nodes, weights = shell_quadrature(self.old_edges)
        centroid = np.average(nodes, axis=1, weights=weights)
        filled = density > 0
        slope = _limited_slope(
            np.log(np.where(filled, density, 1)), centroid, self.old_edges, filled
        )

        nodes, weights = shell_quadrature(self.edges)
        exponent = slope[self.old, np.newaxis] * (nodes - centroid[self.old, np.newaxis])
        content = (weights * np.exp(exponent)).sum(axis=1)
        return content / np.bincount(self.old, content)[self.old]

    def offsets(self, share: Floats) -> Floats:
        """Where each piece's middle lies in its old zone, from -1/2 to 1/2 of the content."""
        below = np.cumsum(share) - share
        return below - below[np.searchsorted(self.old, self.old)] + share / 2 - 0.5

    def collect(self, amount: Floats) -> Floats:
        return np.bincount(self.new, amount, self.new_zones).astype(np.float64)


def _limited_slope(value: Floats, centre: Floats, edges: Floats, filled: Bools) -> Floats:
    """Centred slopes, limited so that no edge value passes the neighbour's (van Leer 1977).

    A zone next to vacuum is flat. The model's first and last zones continue their neighbour's
    slope, if their own difference from that neighbour bears it out.
    """
    slope = np.zeros_like(value)
    if value.size < 3:
        return slope
    step = np.diff(value) * (filled[1:] & filled[:-1])
    slope[1:-1] = _minmod(
        (step[:-1] + step[1:]) / (centre[2:] - centre[:-2]),
        step[:-1] / (centre - edges[:-1])[1:-1],
        step[1:] / (edges[1:] - centre)[1:-1],
    )
    ends = [0, -1]
    slope[ends] = _minmod(slope[[1, -2]], (step / np.diff(centre))[ends])
    steepest = 20 / np.diff(edges)  # keeps the quadrature accurate beside a very thin neighbour
    return np.clip(slope, -steepest, steepest)


def _change_across_zones(fractions: Floats, mass: Floats) -> Floats:
    """The limited change of each mass fraction from a zone's inner to its outer edge.

    In each zone the rises or the falls, whichever are greater, are scaled down until they cancel,
    so that the fractions add up to one everywhere.
    """
    step = np.diff(fractions) * ((mass[1:] > 0) & (mass[:-1] > 0))
    inward, outward = step[:, :-1], step[:, 1:]
    span = mass[:-2] / 2 + mass[1:-1] + mass[2:] / 2
    centred = (inward + outward) * mass[1:-1] / np.where(span > 0, span, 1)
    change = np.zeros_like(fractions)
    change[:, 1:-1] = _minmod(centred, 2 * inward, 2 * outward)

    rises, falls = np.maximum(change, 0).sum(axis=0), np.maximum(-change, 0).sum(axis=0)
    own_kind = np.where(change > 0, rises, falls)
    return change * np.minimum(rises, falls) / np.where(own_kind > 0, own_kind, 1)


def _minmod(*candidates: Floats) -> Floats:
    """The candidate nearest to zero if all have the same sign, and otherwise zero."""
    return np.maximum(np.min(candidates, axis=0), 0) + np.minimum(np.max(candidates, axis=0), 0)


def velocity_enclosing(ejecta: Ejecta, share: float) -> float:
    enclosed = np.concatenate([[0], np.cumsum(ejecta.mass)]) / ejecta.total_mass
    return float(np.cbrt(np.interp(share, enclosed, ejecta.velocity_edges**3)))


def _snapped(velocity: Floats, edges: Floats) -> Floats:
    """`velocity`, with values that miss one of the `edges` only by rounding moved onto it."""
    nearest = edges[np.searchsorted((edges[:-1] + edges[1:]) / 2, velocity)]
    return np.where(abs(velocity - nearest) <= _SAME_VELOCITY * nearest, nearest, velocity)


def _span(edges: Floats) -> str:
    return f"{edges[0] / KM:g} to {edges[-1] / KM:g} km/s"
