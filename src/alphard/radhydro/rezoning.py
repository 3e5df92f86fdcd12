"""Halving zones where the torch finds them too coarse, and merging them again.

Mass, each species, momentum and the total energy stay as they are, to rounding.
"""

import math

import numpy as np

from alphard.base.arrays import Bools, Floats, Ints
from alphard.montecarlo.torch import Survey
from alphard.radhydro.envelope import Envelope


def wanted_levels(envelope: Envelope, survey: Survey, deepest: int, lead: float) -> Ints:
    """How often each zone should have been halved, at most `deepest` times.

    The photosphere sinks until the next rezoning, so what it needs now also holds for `lead`
    grams below it. Neighbours differ by one halving at most.
    """
    level = envelope.level
    wanted = np.clip(level + survey.halve - survey.dark, 0, deepest)
    below = np.cumsum(envelope.mass) - envelope.mass
    lit = np.flatnonzero(~survey.dark & (wanted > 0))
    for zone, need in zip(lit, wanted[lit], strict=True):
        first = max(np.searchsorted(below, below[zone] - lead, side="right") - 1, 0)
        wanted[first:zone] = np.maximum(wanted[first:zone], need)
    for _ in range(deepest):
        wanted[1:] = np.maximum(wanted[1:], wanted[:-1] - 1)
        wanted[:-1] = np.maximum(wanted[:-1], wanted[1:] - 1)
    return wanted


def rezone(envelope: Envelope, wanted: Ints) -> Envelope:
    """Halve each zone until it has its `wanted` level. Two halves merge if both want less."""
    new = envelope
    while (halve := wanted > new.level).any():
        new, wanted = _halved(new, halve), np.repeat(wanted, 1 + halve)
    spare, lineage = wanted < new.level, new.lineage
    is_pair = (lineage[:-1] % 2 == 0) & (lineage[1:] == lineage[:-1] + 1)
    if (merge := is_pair & spare[:-1] & spare[1:]).any():
        new = _merged(new, merge)
    return envelope if new is envelope else _with_energy(new, envelope.energies().sum())


def coarsened(envelope: Envelope, radius: Floats) -> Envelope:
    """Keep only the faces nearest to these radii. They make a new first grid."""
    faces = envelope.radius
    kept = np.searchsorted((faces[:-1] + faces[1:]) / 2, radius)
    new = _merged(envelope, ~np.isin(np.arange(1, envelope.size), kept))
    return _with_energy(new._replace(lineage=np.ones_like(new.lineage)), envelope.energies().sum())


def _halved(envelope: Envelope, halve: Bools) -> Envelope:
    """Each quantity is linear in mass within a zone, with a slope that makes no new extremum."""
    parent = np.repeat(np.arange(envelope.size), 1 + halve)
    is_second = np.append(False, parent[1:] == parent[:-1])
    side = halve[parent] * np.where(is_second, 0.25, -0.25)

    def split(values: Floats, change: Floats | None = None) -> Floats:
        change = _limited_change(values, envelope.mass) if change is None else change
        return np.ascontiguousarray(values[..., parent] + side * change[..., parent])

    mass, volume = (envelope.mass / (1 + halve))[parent], 1 / envelope.density
    radius, inner = np.append(envelope.radius[parent], envelope.radius[-1]), parent[is_second]
    first_half = (mass * split(volume))[np.flatnonzero(is_second) - 1]
    new_faces = np.append(is_second, False)
    if envelope.spherical:
        radius[new_faces] = np.cbrt(envelope.radius[inner] ** 3 + 0.75 / math.pi * first_half)
    else:
        radius[new_faces] += first_half
    luminosity = envelope.luminosity[:, np.append(parent, envelope.size)]
    luminosity[:, new_faces] = (luminosity[:, new_faces] + envelope.luminosity[:, inner + 1]) / 2
    enrichment = _change_of_fractions(envelope.fractions, envelope.mass)
    return envelope._replace(
        radius=radius,
        mass=mass,
        velocity=split(envelope.velocity, np.diff(envelope.face_velocity)),
        energy=split(envelope.energy),
        light=split(envelope.light),
        luminosity=luminosity,
        temperature=split(envelope.temperature),
        fractions=np.maximum(split(envelope.fractions, enrichment), 0.0),
        lineage=(envelope.lineage * (1 + halve))[parent] + is_second,
        carried={name: split(values) for name, values in envelope.carried.items()},
    )


def _merged(envelope: Envelope, merge: Bools) -> Envelope:
    """`merge` marks the faces that go, from the second face on."""
    first = np.flatnonzero(np.append(True, ~merge))
    mass, faces = np.add.reduceat(envelope.mass, first), np.append(first, envelope.size)

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(values * envelope.mass, first, axis=-1) / mass

    return envelope._replace(
        radius=envelope.radius[faces],
        mass=mass,
        velocity=mean(envelope.velocity),
        energy=mean(envelope.energy),
        light=mean(envelope.light),
        luminosity=envelope.luminosity[:, faces],
        temperature=mean(envelope.temperature),
        fractions=mean(envelope.fractions),
        lineage=envelope.lineage[first] // np.diff(faces),
        carried={name: mean(values) for name, values in envelope.carried.items()},
    )


def _with_energy(envelope: Envelope, total: float) -> Envelope:
    """Stretch the velocities about their mean, which keeps the momentum, to reach this `total`.

    Finer zones resolve a little more of the kinetic energy. In coasting gas that is as much as
    its heat, so to take it from there would show in the light curve. At rest there is no choice.
    """
    missing, mass = total - envelope.energies().sum(), envelope.mass
    relative = envelope.velocity - mass @ envelope.velocity / mass.sum()
    kinetic, heat = mass @ relative**2 / 2, mass @ envelope.energy
    if kinetic < heat:
        return envelope._replace(energy=envelope.energy * (1 + missing / heat))
    stretch = math.expm1(math.log1p(missing / kinetic) / 2)
    return envelope._replace(velocity=envelope.velocity + stretch * relative)


def _centred_change(values: Floats, mass: Floats) -> tuple[Floats, Floats]:
    """Across each zone: the centred change, and the most that van Leer's limiter allows."""
    step = np.diff(values)
    inward, outward = step[..., :-1], step[..., 1:]
    centred, allowed = np.zeros((2, *values.shape))
    centred[..., 1:-1] = (inward + outward) * mass[1:-1] / (mass[1:-1] + (mass[:-2] + mass[2:]) / 2)
    allowed[..., 1:-1] = 2 * np.minimum(np.abs(inward), np.abs(outward)) * (inward * outward > 0)
    return centred, allowed


def _limited_change(values: Floats, mass: Floats) -> Floats:
    centred, allowed = _centred_change(values, mass)
    return np.clip(centred, -allowed, allowed)


def _change_of_fractions(fractions: Floats, mass: Floats) -> Floats:
    """All species share one limit, so that they still add up to one, and none falls below 0."""
    centred = _centred_change(fractions, mass)[0]
    steepness = np.abs(centred) / (2 * fractions + 1e-100)
    return centred / np.maximum(steepness.max(axis=0), 1.0)
