"""Radioactive heating of a flow."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from alphard.base.arrays import Floats
from alphard.base.constants import C_LIGHT
from alphard.model.ejecta import Ejecta
from alphard.montecarlo.deposition import Deposition
from alphard.nuclear.chains import DecayChains
from alphard.nuclear.species import Species
from alphard.radhydro.envelope import Envelope

Deposit = Callable[[Ejecta, Floats], Deposition]

_GAMMA_OPACITY = 0.03  # cm²/g, about; it only tells when the rays begin to leave their zones
_LOCAL = 30.0  # the depth of a zone that keeps its gamma rays
_RENEWAL = 0.1  # in ln t
_FASTEST = 0.5 * C_LIGHT


class Heating:
    """Gamma rays stay in their zone until the zones are thin, and then fly by Monte Carlo.

    That is repeated every `_RENEWAL` on the zones as they are, as if they coasted. It gives each
    zone's share of all decays' power at two times, which the envelope carries as `shares`.
    """

    def __init__(self, species: Sequence[Species], epoch: float, deposit: Deposit) -> None:
        """`species` include their daughters, parents first. The fractions are those at `epoch`."""
        self.chains, self._epoch, self._deposit = DecayChains(species), epoch, deposit
        self.renewed_at = 0.0
        self._order = [list(species).index(each) for each in self.chains.species]
        self._nuclear_mass = np.array([[each.mass] for each in self.chains.species])

    def nuclei(self, envelope: Envelope, time: float) -> Floats:
        """Per gram, [species, zone] in the order of `chains`."""
        at_epoch = envelope.fractions[self._order] / self._nuclear_mass
        return self.chains.evolve(at_epoch, time - self._epoch)

    def composition(self, envelope: Envelope, time: float) -> dict[str, Floats]:
        fractions = self.nuclei(envelope, time) * self._nuclear_mass
        return {each.name: x for each, x in zip(self.chains.species, fractions, strict=True)}

    def power(self, envelope: Envelope, time: float) -> tuple[Floats, float]:
        """The heating in erg/s/g, and all decays' power in erg/s."""
        own = self.chains.power @ self.nuclei(envelope, time)
        total = float(own @ envelope.mass)
        if "shares" not in envelope.carried:
            return own, total
        first, second = envelope.carried["shares"]
        share = first + (second - first) * math.log(time / self.renewed_at) / _RENEWAL
        return total * np.maximum(share, 0.0), total

    def renewed(self, envelope: Envelope) -> Envelope:
        """With new shares, if they are due."""
        time = envelope.time
        if time < self.renewed_at * math.exp(_RENEWAL) or not (
            self.renewed_at or self._leaks(envelope)
        ):
            return envelope
        self.renewed_at = time
        ejecta = Ejecta(
            time, envelope.radius / time, envelope.density, self.composition(envelope, time)
        )
        rays = self._deposit(ejecta, time * np.exp([0, _RENEWAL]))
        shares = rays.power / rays.decay[:, np.newaxis] / envelope.mass
        return envelope._replace(carried=envelope.carried | {"shares": shares})

    def _leaks(self, envelope: Envelope) -> bool:
        if not envelope.radius[-1] < _FASTEST * envelope.time:
            return False
        power = self.chains.power @ self.nuclei(envelope, envelope.time) * envelope.mass
        is_thin = _GAMMA_OPACITY * envelope.mass / envelope.area[1:] < _LOCAL
        return bool(power @ is_thin > 0.1 * power.sum())
