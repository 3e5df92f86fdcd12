"""The grey moment equations and the gas's energy, implicit in time.

The flow's step has done the work of compression, so what remains in the comoving frame is

    ρ De/Dt                                = c χ_P (E - aT⁴) + heating
    DE/Dt + r⁻² ∂(r²F)/∂r                  = c χ_P (aT⁴ - E)
    DF/Dt / c² + ∂(fE)/∂r + (3f - 1) E / r = -χ_R F / c.

The Eddington factor f and the opacities are those at the start of the step.
"""

from typing import Literal, NamedTuple

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import A_RADIATION, C_LIGHT, SIGMA_THOMSON
from alphard.base.kernels import kernel
from alphard.radhydro.envelope import Envelope, Lit, Pressures, StepError
from alphard.radhydro.material import Material, Opacities, Thermal
from alphard.transport.ordinates import COSINE, OUTWARD, WEIGHT, follow_beams

_LINEAR = 3e-3  # a Newton step in ln T that needs no other
_NEWTON_STEPS = 40
_COLDEST = 100.0
ISOTROPIC = 4 * (WEIGHT * COSINE)[OUTWARD]


class Transport(NamedTuple):
    """`closure` finds f from ordinates, or takes a third; diffusion also drops DF/Dt."""

    closure: Literal["ordinates", "eddington", "diffusion"] = "ordinates"
    walled: bool = False  # whether the outer face reflects
    incident: float = 0.0  # the energy density of isotropic light that falls on it
    lamp: Floats | float = 0.0  # [zone] erg/s/cm³ that appear as light


def radiate(
    envelope: Envelope,
    material: Material,
    opacities: Opacities,
    step: float,
    heating: Floats | float,
    transport: Transport,
) -> Lit:
    """Transport the light for one step. `heating` is in erg/s/g.

    The envelope's temperature is only a guess. Its `beams` are the shape of the intensity.
    """
    volume, area = envelope.volume, envelope.area
    density = envelope.mass / volume
    beams = envelope.carried.get("beams")
    eddington = np.full(envelope.size, 1 / 3) if beams is None else (WEIGHT * COSINE**2) @ beams
    extinction, earlier = opacities.rosseland * density, envelope.light[0] * density
    law, depth = _flux_law(envelope, extinction, eddington, step, transport)

    coupling = C_LIGHT * opacities.planck * density
    temperature = envelope.temperature
    for attempt in range(_NEWTON_STEPS):
        gas = material.thermal(envelope, density, temperature)
        surplus = density * (heating + (envelope.energy - gas.energy) / step)
        capacity = density * gas.heat_capacity / step
        exchange = _Exchange(temperature, surplus, capacity, coupling)
        supply = earlier / step + transport.lamp
        light, flux, linear, settled = _solve(law, area, volume, 1 / step, supply, exchange)
        linear[(temperature <= _COLDEST) & (linear < 0)] = 0.0
        if np.max(np.abs(linear) / temperature) < _LINEAR:
            break
        if not np.isfinite(settled).all():
            raise StepError("the gas has left its equation of state")
        # Newton's method can circle around the heat of ionization.
        temperature = settled if attempt < 6 else temperature + (settled - temperature) / 3
        envelope = envelope._replace(carried=envelope.carried | {"electrons": gas.electrons})
    else:
        raise StepError("the temperatures did not converge")

    light = np.maximum(light, 1e-3 * earlier.min())  # the wave of a sudden dusk can undershoot
    energy = gas.energy + gas.heat_capacity * linear
    carried, leaving = envelope.carried | {"electrons": gas.electrons}, ISOTROPIC
    if transport.closure == "ordinates":
        emitted = density * (heating - (energy - envelope.energy) / step) + transport.lamp
        source = np.maximum(extinction * light + emitted / C_LIGHT, 0.0)
        shape = np.ones((COSINE.size, 1)) if beams is None else beams
        source = source + shape * (earlier / (C_LIGHT * step))
        total = extinction + 1 / (C_LIGHT * step)
        shape, leaving = follow_beams(area, volume, total, source, transport.walled)
        carried["beams"] = shape
    after = envelope._replace(
        energy=energy,
        light=(light / density)[np.newaxis],
        luminosity=(flux * area)[np.newaxis],
        temperature=temperature + linear,
        carried=carried,
    )
    force = depth * flux / C_LIGHT
    if transport.walled:
        force[-1] = eddington[-1] * light[-1]
    pressure = gas.pressure + gas.pressure_by_temperature * linear
    pressures = Pressures(
        pressure, stiffness(gas, density, temperature), weight_of(force), eddington
    )
    # Between the lines that the floor stands for, the torch sees as far as the electrons let it.
    windows = np.minimum(SIGMA_THOMSON * gas.electrons * density, extinction)
    return Lit(after, pressures, np.array([extinction, windows]), leaving)


def stiffness(gas: Thermal, density: Floats, temperature: Floats) -> Floats:
    warming = temperature * gas.pressure_by_temperature**2 / (density * gas.heat_capacity)
    return density * gas.pressure_by_density + warming


def weight_of(force: Floats) -> Floats:
    """The pressure in each zone that balances the `force` per area around the faces beyond it."""
    return np.maximum(np.cumsum(force[:0:-1])[::-1], 0.0)


class _FluxLaw(NamedTuple):
    """[face] F = inner × E within - outer × E beyond + given."""

    inner: Floats
    outer: Floats
    given: Floats


class _Exchange(NamedTuple):
    """[zone] the gas's energy equation: capacity δT = surplus + coupling (E - aT⁴)."""

    temperature: Floats
    surplus: Floats
    capacity: Floats
    coupling: Floats


def _flux_law(
    envelope: Envelope, extinction: Floats, eddington: Floats, step: float, transport: Transport
) -> tuple[_FluxLaw, Floats]:
    """And the optical depth from centre to centre across each face."""
    radius, half = envelope.radius, envelope.thickness / 2
    path, depth = np.zeros((2, radius.size))
    for beside in (slice(None, -1), slice(1, None)):
        path[beside] += half
        depth[beside] += half * extinction
    inertia = path * (transport.closure != "diffusion") / (C_LIGHT * step)
    resistance = depth + inertia
    leaving = ISOTROPIC
    if "beams" in envelope.carried:
        leaving = leaving * envelope.carried["beams"][OUTWARD, -1]
    resistance[-1] += leaving @ COSINE[OUTWARD] / leaving.sum()  # K / H
    conductance = C_LIGHT / resistance
    conductance[0] = 0.0
    conductance[-1] *= not transport.walled

    inner, outer = np.append(0.0, eddington), np.append(eddington, 0.0)
    if envelope.spherical:  # Auer's sphericality factor folds (3f - 1) E / r into the gradient
        centre, power = radius[:-1] + half, 3 - 1 / eddington
        inner[1:] *= (centre / radius[1:]) ** power
        outer[1:-1] *= (centre[1:] / radius[1:-1]) ** power[1:]
    given = inertia * envelope.luminosity[0] / (C_LIGHT * np.maximum(envelope.area, 1e-300))
    given[-1] -= transport.incident / 3
    return _FluxLaw(conductance * inner, conductance * outer, conductance * given), depth


@kernel
def _solve(
    law: _FluxLaw, area: Floats, volume: Floats, rate: float, supply: Floats, exchange: _Exchange
) -> tuple[Floats, Floats, Floats, Floats]:
    """E, F and δT with aT⁴ linearized, and the temperature that suits this E without that.

    The elimination keeps each row's surplus of its diagonal apart, and so subtracts nothing.
    """
    inner, outer, given = law
    temperature, surplus, capacity, coupling = exchange
    zones = volume.size
    light, upper, flux = np.empty(zones), np.empty(zones), given.copy()
    kept, passed = 0.0, 0.0
    for i in range(zones):
        black = A_RADIATION * temperature[i] ** 4
        emitting = coupling[i] * 4 * black / temperature[i]
        absorbing = coupling[i] * capacity[i] / (capacity[i] + emitting)
        gain = supply[i] + absorbing * black + surplus[i] * emitting / (capacity[i] + emitting)
        gain = gain * volume[i] + area[i] * given[i] - area[i + 1] * given[i + 1] + passed
        loss = (rate + absorbing) * volume[i] + area[i] * outer[i] * kept
        pivot = loss + area[i + 1] * inner[i + 1]
        light[i], upper[i] = gain / pivot, area[i + 1] * outer[i + 1] / pivot
        kept, passed = loss / pivot, area[i + 1] * inner[i + 1] * light[i]

    linear, settled, above = np.empty(zones), np.empty(zones), 0.0
    for i in range(zones - 1, -1, -1):
        light[i] += upper[i] * above
        flux[i + 1] += inner[i + 1] * light[i] - outer[i + 1] * above
        above, start = light[i], temperature[i]
        t = start
        for attempt in range(8):
            black = A_RADIATION * t**4
            error = surplus[i] + coupling[i] * (above - black) - capacity[i] * (t - start)
            change = error / (capacity[i] + coupling[i] * 4 * black / t)
            if attempt == 0:
                linear[i] = change
            t = min(max(t + change, start / 2, _COLDEST), 3 * start)
            if not abs(change) > 1e-4 * t:
                break
        settled[i] = t if change == change else np.nan
    return light, flux, linear, settled
