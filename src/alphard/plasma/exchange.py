"""Charge exchange between ions and neutral atoms, whose rates lag one iteration behind.

An ion of charge two or more takes an electron from a neutral atom at about every close encounter,
because the curves of so many excited products cross the entrance channel. Among singly charged
ions, O⁺ is in resonance with H, and those of the non-metals readily ionize the atoms of metals.
Reverse rates follow from detailed balance, and the energy set free is given to the electrons.
"""

from typing import Literal

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import EV, K_BOLTZMANN
from alphard.base.simd import zero_lanes
from alphard.plasma.blocks import Block
from alphard.plasma.levels import Occupation

ChargeExchange = Literal["selected", "all", "none"]  # "selected" spares the higher ions all but H

RATE_COEFFICIENT = 1e-9  # cm³/s: Langevin's, within a factor of a few for any atom
_LEAST_SURPLUS = 1 * EV  # with less, no curve crosses at a distance where it is effective
_NON_METALS = (6, 7, 8, 14, 16)
_TRACE = 3e-3  # O over H; more oxygen would lose noticeable charge and energy by only following
_METAL = 8 * EV  # an atom that is bound by less

# Per particle in an ion's ground super-level, and in that of the next ion.
GIVE, TAKE, GIVE_HEAT, TAKE_HEAT = range(4)


def exchange_rates(
    block: Block, occupation: Occupation, temperature: Floats, atoms: ChargeExchange
) -> Floats:
    """Rates between each ion and the next, and their heat, as [ion, kind, lane]."""
    tables, ions = block.tables, block.tables.ions
    solved = np.concatenate(
        [np.arange(*ends) for ends in zip(block.first, block.last, strict=True)]
    )
    rates = zero_lanes(ions.charge.size, 4)
    element = tables.elements[tables.ion_element]
    donors = solved[ions.charge[solved] == 0]
    if atoms == "none" or not donors.size:
        return rates
    surplus = np.subtract.outer(ions.ionization_energy[solved], ions.ionization_energy[donors])
    single, hydrogen = ions.charge[solved] == 0, element[donors] == 1
    crossing = np.outer(~single, hydrogen | (atoms == "all"))
    crossing |= np.outer(
        single & np.isin(element[solved], _NON_METALS), ions.ionization_energy[donors] < _METAL
    )
    crossing &= surplus > _LEAST_SURPLUS
    resonant = np.outer(single & (element[solved] == 8), hydrogen)

    ground, parent = ions.superlevel_start[:-1], ions.superlevel_start[1:]
    density, partition = occupation.superlevel, occupation.partition
    weights = partition[parent[solved]] / partition[ground[solved]]
    donor_weights = partition[ground[donors]] / partition[parent[donors]]
    exponent = np.maximum(surplus, 0.0)[..., np.newaxis] / (K_BOLTZMANN * temperature)
    forward = RATE_COEFFICIENT * crossing[..., np.newaxis]
    if resonant.any():
        nuclei = density[ground[solved]] + density[parent[solved]]
        is_trace = nuclei[:, np.newaxis] < _TRACE * (
            density[ground[donors]] + density[parent[donors]]
        )
        forward = forward + RATE_COEFFICIENT * (resonant[..., np.newaxis] & is_trace)
    reverse = forward * weights[:, np.newaxis] * donor_weights * np.exp(-np.minimum(exponent, 150))

    take, give = forward * density[ground[donors]], reverse * density[parent[donors]]
    rates[solved, TAKE], rates[solved, GIVE] = take.sum(axis=1), give.sum(axis=1)
    rates[solved, TAKE_HEAT] = np.einsum("id,idl->il", surplus, take)
    rates[solved, GIVE_HEAT] = -np.einsum("id,idl->il", surplus, give)
    # A trace of oxygen follows hydrogen. Its small pull in return would only stall the iteration.
    mutual = crossing[..., np.newaxis]
    rates[donors, GIVE] += np.sum(mutual * forward * density[parent[solved], np.newaxis], axis=0)
    rates[donors, TAKE] += np.sum(mutual * reverse * density[ground[solved], np.newaxis], axis=0)
    return rates
