"""Hydrogen with three levels: the ground state, n = 2 and the continuum.

Every recombination passes through n = 2, as in case B: one to the ground state ionizes another
atom on the spot. That level empties so fast that it is always in balance. Lyman α escapes with
Sobolev's probability, and the light of the Balmer continuum pumps it.

Recombination is after Hui & Gnedin (1997), and collisions after Cen (1992).
"""

import math
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT, EV, H_PLANCK, K_BOLTZMANN, SIGMA_CLASSICAL
from alphard.base.kernels import inline, kernel

IONIZATION = 13.598 * EV
LYMAN_ALPHA = 0.75 * IONIZATION

_DECAY, _TWO_PHOTONS = 4.699e8, 8.23 / 4  # 1/s, of n = 2 with 2s and 2p in proportion
_LINE = SIGMA_CLASSICAL * 0.4164 * H_PLANCK * C_LIGHT / LYMAN_ALPHA  # π e² f λ / m c
_COLDEST, _HOTTEST = 10.0, 1e12


class Groups(NamedTuple):
    """[group], averaged over the photons of the source."""

    photon: Floats  # their energy
    ground: Floats  # cross section
    excited: Floats
    pumping: Floats  # photons per mode at Lyman α, over J


class Parcel(NamedTuple):
    """A cell at the start of a step."""

    hydrogen: float  # nuclei per cm³
    others: float  # particles of metals per hydrogen nucleus, nearly all of them electrons
    neutral: float  # share of the hydrogen
    heat: float  # erg per hydrogen nucleus
    gradient: float  # of the velocity
    width: float  # of the cell
    step: float


class _Rates(NamedTuple):
    """cm³/s, and erg cm³/s for the last."""

    recombination: float
    up: float
    down: float
    from_ground: float
    from_excited: float
    cooling: float  # by recombination and free-free emission


class _Outcome(NamedTuple):
    misfit: float  # of the neutral share
    excited: float  # share of the hydrogen
    heating: float  # erg/s per nucleus
    absorbed: float  # likewise


@kernel
def advance_cells(
    groups: Groups, parcels: Floats, intensity: Floats, depth: Floats, fixed: float, out: Floats
) -> None:
    """Solve the rates and the temperature, implicitly in time; a `fixed` temperature if positive.

    `intensity` [cell, group] was found with the optical `depth` of each cell. The rows of `out`
    are the neutral and excited shares, the heat, and the erg absorbed, all per nucleus.
    """
    for cell, row in enumerate(parcels):
        parcel = Parcel(row[0], row[1], row[2], row[3], row[4], row[5], row[6])
        light = intensity[cell], depth[cell]
        start = fixed or max(parcel.heat / _heat_capacity(parcel, parcel.neutral), _COLDEST)
        # The root is bracketed by steps that grow, and then closed in by the Illinois method.
        a = b = math.log(start)
        excess_b, neutral, outcome = _balance(groups, parcel, light, start)
        excess_a, stride = excess_b, min(2 * abs(excess_b), 1.0)
        for _ in range(0 if fixed else 60):
            if abs(excess_b) < 1e-6 or 0 < abs(a - b) < 1e-6:
                break
            is_bracketed = excess_a * excess_b < 0
            if is_bracketed:
                trial = b - excess_b * (b - a) / (excess_b - excess_a)
            else:
                trial, stride = b - math.copysign(stride, excess_b), min(4 * stride, 1.0)
                if not math.log(_COLDEST) < trial < math.log(_HOTTEST):
                    break
            excess, neutral, outcome = _balance(groups, parcel, light, math.exp(trial))
            if is_bracketed and excess * excess_b > 0:
                excess_a /= 2
            else:
                a, excess_a = b, excess_b
            b, excess_b = trial, excess
        out[cell, 0], out[cell, 1] = neutral, outcome.excited
        out[cell, 2] = _heat_capacity(parcel, neutral) * math.exp(b)
        out[cell, 3] = outcome.absorbed * parcel.step


@inline
def _heat_capacity(parcel: Parcel, neutral: float) -> float:
    return 1.5 * K_BOLTZMANN * (2 - neutral + parcel.others)


@kernel
def _balance(
    groups: Groups, parcel: Parcel, light: tuple[Floats, Floats], temperature: float
) -> tuple[float, float, _Outcome]:
    """How far `temperature` is too high, relative to itself, with the neutral share that it has."""
    rates = _rates(temperature)
    low, high = 1e-16, 1.0
    for _ in range(16):
        middle = math.sqrt(low * high)
        if _levels(groups, parcel, light, rates, middle).misfit > 0:
            high = middle
        else:
            low = middle
    below = _levels(groups, parcel, light, rates, low).misfit
    above = _levels(groups, parcel, light, rates, high).misfit
    neutral = low + (high - low) * below / (below - above) if below < 0 < above else high
    outcome = _levels(groups, parcel, light, rates, neutral)
    heat = _heat_capacity(parcel, neutral) * temperature
    return math.asinh(1 - (parcel.heat + parcel.step * outcome.heating) / heat), neutral, outcome


@kernel
def _levels(
    groups: Groups, parcel: Parcel, light: tuple[Floats, Floats], rates: _Rates, neutral: float
) -> _Outcome:
    ionized = 1 - neutral
    electrons = parcel.hydrogen * (ionized + parcel.others)
    from_ground = from_excited = ground_power = excited_power = occupation = 0.0
    for group in range(groups.photon.size):
        # A cell that opens or closes changes its own J, which is its inflow over 1 + τ.
        depth = groups.ground[group] * parcel.hydrogen * neutral * parcel.width
        intensity = max(light[0][group], 0.0)
        if groups.ground[group] > 0:
            intensity *= (1 + light[1][group]) / (1 + depth)
        ground, excited = (
            4 * math.pi * intensity * groups.ground[group],
            4 * math.pi * intensity * groups.excited[group],
        )
        ground_power, excited_power = ground_power + ground, excited_power + excited
        from_ground += ground / groups.photon[group]
        from_excited += excited / groups.photon[group]
        occupation += intensity * groups.pumping[group]

    decay = _DECAY / (1 + _LINE * parcel.hydrogen * neutral / parcel.gradient)
    up = electrons * rates.up + 4 * occupation * decay
    down = electrons * rates.down + (1 + occupation) * decay + _TWO_PHOTONS
    away = from_excited + electrons * rates.from_excited
    recombining = electrons * ionized * rates.recombination
    excited = min((neutral * up + recombining) / (up + down + away), neutral)
    ground = neutral - excited
    freed = ground * (from_ground + electrons * rates.from_ground) + excited * away

    absorbed = ground * ground_power + excited * excited_power
    heating = absorbed - IONIZATION * (
        ground * (from_ground + electrons * rates.from_ground) + excited * away / 4
    )
    heating -= electrons * LYMAN_ALPHA * (ground * rates.up - excited * rates.down)
    heating -= electrons * ionized * rates.cooling
    misfit = neutral - parcel.neutral + parcel.step * (freed - recombining)
    return _Outcome(misfit, excited, heating, absorbed)


@kernel
def recombination_coefficient(temperature: float) -> float:
    """Of case B."""
    x = 2 * IONIZATION / (K_BOLTZMANN * temperature)
    return 2.753e-14 * x**1.5 / (1 + (x / 2.740) ** 0.407) ** 2.242


@kernel
def _rates(temperature: float) -> _Rates:
    x, root = IONIZATION / (K_BOLTZMANN * temperature), math.sqrt(temperature)
    hot = root / math.sqrt(1e5)
    down = 7.5e-19 / (4 * LYMAN_ALPHA * (1 + hot))
    cooling = 3.435e-30 * temperature * (2 * x) ** 1.970 / (1 + (2 * x / 2.250) ** 0.376) ** 3.720
    return _Rates(
        recombination_coefficient(temperature),
        4 * down * np.exp(-0.75 * x),
        down,
        5.85e-11 * root * np.exp(-x) / (1 + hot),
        16 * 5.85e-11 * root * np.exp(-x / 4) / (1 + 2 * hot),  # classically, n³ C₁(n² T)
        cooling + 1.3 * 1.42e-27 * root,
    )
