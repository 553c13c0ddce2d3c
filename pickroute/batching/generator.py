"""Seeded random numbers for kernels (SplitMix64). The state belongs to one run, so threads do not share it."""

import numpy as np
from numpy.typing import NDArray

from pickroute.jit import aligned, inlined, kernel
from pickroute.model.checks import Floats

Generator = NDArray[np.uint64]


def new_generator(seed: int) -> Generator:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


def split(generator: Generator) -> Generator:
    """Return an independent generator for another thread. Its state has a cache line to itself."""
    other = aligned(8, np.uint64)[:1]
    other[:] = new_generator(int(draw(generator, 1)[0] * 2**53))
    return other


@inlined
def scramble(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inlined
def random_bits(generator: Generator) -> np.uint64:
    generator[0] += np.uint64(0x9E3779B97F4A7C15)
    return scramble(generator[0])


@inlined
def random_below(generator: Generator, limit: int) -> int:
    return int(np.int64(((random_bits(generator) >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32)))


@inlined
def random_share(generator: Generator) -> float:
    """Return a uniform random number in (0, 1]."""
    return (np.int64(random_bits(generator) >> np.uint64(11)) + 1) * 2.0**-53


def draw(generator: Generator, count: int) -> Floats:
    """Return `count` uniform random numbers in (0, 1]. This is `random_share` for callers outside kernels."""
    shares = np.empty(count)
    _draw(generator, shares)
    return shares


@kernel
def _draw(generator: Generator, shares: Floats) -> None:
    for i in range(len(shares)):
        shares[i] = random_share(generator)
