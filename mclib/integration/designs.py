"""Where each method puts its points (chapter 8).

A design lays out independent *terms* of ``size`` points each: single points, mirrored
pairs or whole replicates. Every point is uniform in the unit cube, so the mean over
a term is unbiased, and the spread between terms gives the standard error.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from .._core.arguments import Array
from .._core.streams import Rng, batch_size, split
from .tallies import Pairs, Replicates, Tally

REPLICATES = 32
"""The fewest replicates for a given ``n``. With fewer and larger ones the estimate
would be better, and its error bar shakier."""

_MOST_BLOCKS = 64


class Source(Protocol):
    """A box or a distribution, whose points hold ``width`` numbers each."""

    width: int

    def draw(self, n: int, rng: Rng) -> Array:
        """Return ``n`` independent points."""

    def at(self, u: Array) -> Array:
        """Map uniforms of shape ``(n, width)`` to points."""


class Plain:
    """Independent points. Like every design, it is made to suit a run of ``n``."""

    tally = Tally

    def __init__(self, source: Source, n: int, rng: Rng) -> None:
        self.source, self.batch = source, batch_size(source.width)
        self.size = self.size_for(n)

    def points(self, terms: int, rng: Rng) -> Iterator[Array]:
        """Yield the points of so many terms, in order, a batch at a time."""
        # A tally is slow to start, and this design holds few copies, so take more.
        for count in self._batches(terms, 2**18):
            yield self.source.draw(count, rng)

    def size_for(self, n: float) -> int:
        """Say how many points make a term, in a run of ``n``."""
        return 1

    def blocks(self, terms: int) -> int:
        """Say into how many jobs to cut a run, whatever the number of workers."""
        return min(max(terms * self.size // 4096, 1), _MOST_BLOCKS)

    def _batches(self, terms: int, numbers: int = 2**16) -> Iterator[int]:
        batch = max(self.batch, numbers // self.source.width)
        step = max(batch // self.size, 1)
        return (min(step, terms - done) for done in range(0, terms, step))


class Antithetic(Plain):
    """Each point, followed by its mirror image."""

    tally = Pairs

    def points(self, terms: int, rng: Rng) -> Iterator[Array]:
        for pairs in self._batches(terms):
            u = rng.random((pairs, self.source.width))
            yield self.source.at(np.hstack([u, 1 - u]).reshape(2 * pairs, -1))

    def size_for(self, n: float) -> int:
        return 2


class _Replicated(Plain):
    """Replicates that cut each axis into ``size`` strata, with one point to each."""

    tally = Replicates

    def strata(self, replicates: int, rng: Rng) -> Iterator[Array]:
        """Yield the stratum of each point, indexed by axis, replicate and point."""
        raise NotImplementedError

    def points(self, terms: int, rng: Rng) -> Iterator[Array]:
        for replicates in self._batches(terms):
            for strata in self.strata(replicates, rng):
                u = scatter(strata, self.size, rng)
                yield self.source.at(u.reshape(self.source.width, -1).T)

    def size_for(self, n: float) -> int:
        return _power_of_two(min(n / REPLICATES, self._largest_size()))

    def blocks(self, terms: int) -> int:
        # These runs are often short, and each block has a fixed cost.
        return min(max(math.isqrt(terms * self.size // 2048), 1), terms, _MOST_BLOCKS)

    def _largest_size(self) -> int:
        return self.batch


def scatter(strata: Array, size: int, rng: Rng) -> Array:
    """Place each point in its stratum, or up to half a stratum outside it.

    If strata did not overlap, a jump near the edge of one would fall on the same side
    of its point in every replicate, and the replicates would agree on a wrong answer.
    Every place is within reach of two strata, so the points are still uniform.
    """
    u = rng.random(strata.shape)
    u *= 2
    u -= 0.5
    u += strata
    u *= 1 / size
    np.abs(u, out=u)  # reflect at 0, and then at 1
    return np.minimum(u, 2 - u, out=u)


class LatinHypercube(_Replicated):
    """The strata of each axis in an order of their own. A replicate fits a batch."""

    def strata(self, replicates: int, rng: Rng) -> Iterator[Array]:
        in_order = np.tile(np.arange(self.size), (self.source.width, replicates, 1))
        yield rng.permuted(in_order, axis=2)


class Sobol(_Replicated):
    """One scrambled Sobol' net, with its binary digits flipped anew in each replicate.

    Given the net, the replicates are independent and unbiased. Sharing it saves a
    scramble for each, and spares them the outliers that a rare bad scramble gives.
    """

    def __init__(self, source: Source, n: int, rng: Rng) -> None:
        from scipy.stats import qmc

        super().__init__(source, n, rng)
        if source.width > qmc.Sobol.MAXDIM:
            raise ValueError(
                f'method="sobol" takes at most {qmc.Sobol.MAXDIM:,} coordinates, but '
                f'there are {source.width:,}. Use method="stratified".'
            )
        # SciPy spawns a stream from the generator's seed, which not every kind has.
        seeded = rng.bit_generator.seed_seq is not None
        net = qmc.Sobol(source.width, rng=rng if seeded else split(rng, 1)[0])
        # Any later batch of a net is its first with some digits flipped, and the
        # batch's first point says which. So the whole net is never held.
        length = min(self.size, _power_of_two(1.5 * self.batch))
        first = net.random(length)
        starts = [first[:1]]
        for _ in range(1, self.size // length):
            starts.append(net.random(1))
            net.fast_forward(length - 1)
        self._first = (first.T * self.size).astype(np.int32, order="C")
        self._starts = (np.concatenate(starts) * self.size).astype(np.int32)

    def strata(self, replicates: int, rng: Rng) -> Iterator[Array]:
        shape = (self.source.width, replicates, 1)
        flips = rng.integers(self.size, size=shape, dtype=np.int32)
        for start in self._starts:
            yield self._first[:, None, :] ^ (start[:, None, None] ^ flips)

    def _largest_size(self) -> int:
        return 2**24


METHODS: dict[str, type[Plain]] = {
    "plain": Plain,
    "antithetic": Antithetic,
    "stratified": LatinHypercube,
    "sobol": Sobol,
}


def _power_of_two(x: float) -> int:
    """Round down to a power of two, and not below 1."""
    return 1 << (max(int(x), 1).bit_length() - 1)
