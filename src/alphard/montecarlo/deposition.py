"""Where and when the energy of radioactive decay ends up."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from alphard.base.arrays import Floats
from alphard.base.constants import DAY

_FAINTEST = 1e-30  # erg/s: stands in for zero in logarithms
_SAME_TIME = 1e-9  # relative


class ByDirection(NamedTuple):
    """The gamma rays that escape into equal solid angles, as isotropic equivalents.

    What no packet reached is not known to be dark, and so is not a number.
    """

    cosine_edges: Floats  # [cosine + 1] of the angle from the z axis
    azimuth_edges: Floats  # [azimuth + 1] from the x axis
    escaping: Floats  # [epoch, cosine, azimuth] erg/s
    escaping_noise: Floats  # its standard error
    spectrum: Floats  # [epoch, cosine, azimuth, bin] erg/s/erg


@dataclass(frozen=True, eq=False)
class Deposition:
    """Heating in the comoving frame, and the gamma rays that a distant observer sees.

    `deposited + escaping` differs from `decay` by terms of order v/c, because photons take time to
    travel and do work on the ejecta. Weighted with time, the integrals agree:
    ∫ t decay dt = ∫ t (deposited + escaping) dt.
    """

    time: Floats  # [epoch] since the explosion; the observer's for `escaping` and `spectrum`
    decay: Floats  # [epoch] erg/s released, without neutrinos
    power: Floats  # [epoch, zone] erg/s deposited by gamma rays, positrons and electrons
    escaping: Floats  # [epoch] erg/s
    energy_edges: Floats  # [bin + 1] erg
    spectrum: Floats  # [epoch, bin] erg/s/erg
    power_noise: Floats  # [epoch, zone] standard error of `power`
    deposited_noise: Floats  # [epoch] standard error of `deposited`
    events: int = 0  # steps and interactions that were simulated
    escaping_positrons: Floats | float = 0.0  # [epoch] erg/s of kinetic energy
    directions: ByDirection | None = None  # in three dimensions

    @property
    def deposited(self) -> Floats:
        """[epoch] erg/s in all zones together."""
        return self.power.sum(axis=1)

    def at(self, time: float) -> Floats:
        """`power` between the epochs, from a monotone cubic in ln power against ln t."""
        first, last = self.time[0], self.time[-1]
        if not first * (1 - _SAME_TIME) <= time <= last * (1 + _SAME_TIME):
            raise ValueError(
                f"the deposition is known from {first / DAY:g} to {last / DAY:g} d, "
                f"not at {time / DAY:g} d"
            )
        if self.time.size == 1:
            return self.power[0].copy()
        power = np.exp(self._log_power(np.log(time)))
        return np.where(power > 2 * _FAINTEST, power, 0.0)

    @cached_property
    def _log_power(self) -> PchipInterpolator:
        return PchipInterpolator(np.log(self.time), np.log(np.maximum(self.power, _FAINTEST)))
