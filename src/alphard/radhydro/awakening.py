"""The zones ahead of the shock wait, as the star left them, until it comes near.

They thus cost nothing, do not shorten the step, and need not be in balance on our grid.
"""

import numpy as np

from alphard.radhydro.envelope import Lit, Pressures
from alphard.radhydro.stepper import Position

MARGIN = 6  # zones that move ahead of the last disturbed one

_DISTURBED = 1.2  # the temperature over that of the star


def split(star: Lit, awake: int, position: Position) -> None:
    """Let all but the first zones of a `star` wait."""
    envelope = star.envelope
    position.lit = star.part(0, awake)
    position.waiting = envelope.part(awake, envelope.size) if awake < envelope.size else None


def awaken(position: Position, star: Lit) -> None:
    """Keep the margin ahead of the shock. `star` is the state in which all zones began."""
    if position.waiting is None:
        return
    envelope, pressures, extinction, leaving = position.lit
    first = star.envelope.size - position.waiting.size
    heat, calm = (
        (each.light[0] * each.density)[part]
        for each, part in (
            (envelope, slice(-MARGIN, None)),
            (star.envelope, slice(first - MARGIN, first)),
        )
    )
    disturbed = np.flatnonzero(heat > _DISTURBED**4 * calm)
    if not disturbed.size:
        return
    more = slice(first, first + disturbed[-1] + 1)
    joined = Pressures._make(
        np.append(own, new[more]) for own, new in zip(pressures, star.pressures, strict=True)
    )
    whole = Lit(position.whole, joined, np.hstack([extinction, star.extinction[:, more]]), leaving)
    split(whole, joined.gas.size, position)
