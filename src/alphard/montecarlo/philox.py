"""Counter-based random numbers: Philox4x32-10 (Salmon et al. 2011).

A number depends only on the seed, the packet and how many the packet has drawn, so that results
do not depend on which thread follows which packet.
"""

import math
from typing import Any, NamedTuple

from numpy import int64, uint64

from alphard.base.kernels import inline

Words = tuple[Any, Any, Any, Any]  # of 32 bits, each held in a uint64
Uniforms = tuple[float, float, float, float]

_MULTIPLIERS = (uint64(0xD2511F53), uint64(0xCD9E8D57))
_KEY_STEPS = (uint64(0x9E3779B9), uint64(0xBB67AE85))
_WORD_BITS = uint64(32)
_WORD_MASK = uint64(0xFFFFFFFF)


class Stream(NamedTuple):
    """A place in the sequence of random numbers that belongs to one packet."""

    seed: int
    packet: int
    draws: int


@inline
def draw(stream: Stream) -> tuple[Stream, Uniforms]:
    """The stream moved on, and four numbers that are uniform strictly between 0 and 1."""
    a, b, c, d = philox(_split(stream.draws) + _split(stream.packet), _split(stream.seed))
    moved_on = Stream(stream.seed, stream.packet, stream.draws + 1)
    return moved_on, (_uniform(a), _uniform(b), _uniform(c), _uniform(d))


@inline
def fraction(value: float) -> float:
    """For lattices of points that are shifted at random."""
    return value - math.floor(value)


@inline
def philox(counter: Words, key: tuple[Any, Any]) -> Words:
    a, b, c, d = counter
    key_a, key_b = key
    for _ in range(10):
        low_a, high_a = _split(_MULTIPLIERS[0] * a)
        low_c, high_c = _split(_MULTIPLIERS[1] * c)
        a, b, c, d = high_c ^ b ^ key_a, low_c, high_a ^ d ^ key_b, low_a
        key_a = (key_a + _KEY_STEPS[0]) & _WORD_MASK
        key_b = (key_b + _KEY_STEPS[1]) & _WORD_MASK
    return a, b, c, d


@inline
def _split(value: Any) -> tuple[Any, Any]:
    """The low and the high word of 64 bits."""
    return uint64(value) & _WORD_MASK, uint64(value) >> _WORD_BITS


@inline
def _uniform(word: Any) -> float:
    return (float(int64(word)) + 0.5) * 2.0**-32
