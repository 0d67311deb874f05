"""Pseudo-random number generators, written to be read (chapter 4).

They use Python's exact integers, one step at a time. For real work use
``numpy.random.default_rng``, which is far faster and statistically better.
The outputs of each lie from 0 to one less than its attribute ``modulus``.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ._core.arguments import Array, count, integer, reals, room_for, show

__all__ = ["KISS", "LCG", "MersenneTwister", "ShiftRegister", "Xorshift32"]


class _Generator(ABC):
    """A sequence of integers from 0 to ``modulus - 1``. The seed is not one of them."""

    modulus: int = 2**32

    @abstractmethod
    def _next(self) -> int:
        """Advance the state and return one output."""

    def integers(self, n: float) -> Array:
        """Return the next ``n`` outputs, exactly."""
        size, m = count(n), self.modulus
        room_for(size, 2 if m <= 2**64 else 8)
        dtype = np.int64 if m <= 2**63 else np.uint64 if m <= 2**64 else object
        return np.fromiter((self._next() for _ in range(size)), dtype, size)

    def uniform(self, n: float) -> Array:
        """Return the next ``n`` outputs divided by the modulus, so in [0, 1)."""
        size = count(n)
        room_for(size, 2)
        u = np.fromiter((self._next() / self.modulus for _ in range(size)), float, size)
        return np.minimum(u, 1 - 2.0**-53)  # a modulus past 2**53 can round up to 1

    def __copy__(self) -> Self:
        return copy.deepcopy(self)  # two generators must not write to one state


class LCG(_Generator):
    """The linear congruential generator ``x -> (a * x + b) % m``.

    Examples
    --------
    >>> import mclib as mc
    >>> mc.generators.LCG(a=16807, b=0, m=2**31 - 1, seed=1).integers(3).tolist()
    [16807, 282475249, 1622650073]
    """

    def __init__(self, a: int, b: int, m: int, seed: int) -> None:
        self.modulus = _exact(m, "m", 2)
        self._a, self._b = _exact(a, "a", 1), _exact(b, "b", 0)
        self._x = _exact(seed, "seed", 0) % self.modulus
        if self._x == 0 and self._b % self.modulus == 0:
            raise ValueError(
                f"With b = {b}, seed = {seed} gives 0 forever. "
                "Use a seed from 1 to m - 1."
            )

    def _next(self) -> int:
        self._x = (self._a * self._x + self._b) % self.modulus
        return self._x


class ShiftRegister(_Generator):
    """The generator ``x -> T x mod 2`` on the ``k`` binary digits of an integer.

    Parameters
    ----------
    T : array of 0s and 1s, shape (k, k)
        Row and column ``j`` belong to the digit worth ``2**j``.
    seed : int
        From 1 to ``2**k - 1``.

    Examples
    --------
    >>> import mclib as mc
    >>> T = [[0, 1, 1], [1, 0, 0], [0, 1, 0]]
    >>> mc.generators.ShiftRegister(T, seed=1).integers(7).tolist()
    [2, 5, 3, 7, 6, 4, 1]
    """

    def __init__(self, T: ArrayLike, seed: int) -> None:
        matrix = reals(T, "T")
        square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 0
        if not (square and np.isin(matrix, (0, 1)).all()):
            raise ValueError(
                f"T must be a square matrix of 0s and 1s, but it is {show(T)}."
            )
        self.modulus = 2 ** len(matrix)
        self._rows = [sum(1 << int(j) for j in np.flatnonzero(row)) for row in matrix]
        self._x = _register(seed, "seed", len(matrix))

    def _next(self) -> int:
        digits = ((row & self._x).bit_count() % 2 for row in self._rows)
        self._x = sum(digit << i for i, digit in enumerate(digits))
        return self._x


class Xorshift32(_Generator):
    """Marsaglia's 32-bit shift register, with shifts of 13, 17 and 5.

    Examples
    --------
    >>> import mclib as mc
    >>> mc.generators.Xorshift32().integers(2).tolist()
    [723471715, 2497366906]
    """

    def __init__(self, seed: int = 2463534242) -> None:
        self._x = _register(seed, "seed", 32)

    def _next(self) -> int:
        self._x ^= (self._x << 13) % 2**32
        self._x ^= self._x >> 17
        self._x ^= (self._x << 5) % 2**32
        return self._x


class KISS(_Generator):
    """Marsaglia's KISS of 1993: one congruential generator plus two shift registers.

    Parameters
    ----------
    seed : three integers
        The states of the congruential generator and of the registers, which have
        32 and 31 bits and cannot be 0.

    Examples
    --------
    >>> import mclib as mc
    >>> mc.generators.KISS().integers(2).tolist()
    [3002935555, 2472626647]
    """

    def __init__(self, seed: Sequence[int] = (12345, 6789, 111213)) -> None:
        if np.shape(seed) != (3,):
            raise ValueError(
                f"seed must be three integers, one for each part of KISS, "
                f"but it is {show(seed)}."
            )
        self._i = _exact(seed[0], "seed[0]", 0, bits=32)
        self._j = _register(seed[1], "seed[1]", 32)
        self._k = _register(seed[2], "seed[2]", 31)

    def _next(self) -> int:
        self._i = (69069 * self._i + 23606797) % 2**32
        self._j ^= (self._j << 17) % 2**32
        self._j ^= self._j >> 15
        self._k ^= (self._k << 18) % 2**31
        self._k ^= self._k >> 13
        return (self._i + self._j + self._k) % 2**32


class MersenneTwister(_Generator):
    """MT19937, with the same outputs as ``numpy.random.RandomState(seed)``.

    ``numpy.random.MT19937(seed)`` and ``random.seed(seed)`` run the same recurrence,
    but fill the state from the seed in other ways.

    Examples
    --------
    >>> import mclib as mc
    >>> mc.generators.MersenneTwister(5489).integers(2).tolist()
    [3499211612, 581869302]
    """

    def __init__(self, seed: int = 5489) -> None:
        words = [_exact(seed, "seed", 0, bits=32)]
        for i in range(1, 624):
            words.append((1812433253 * (words[-1] ^ words[-1] >> 30) + i) % 2**32)
        self._words, self._i = words, 0

    def _next(self) -> int:
        # The twist: replace the oldest word by a mix of three.
        words, i = self._words, self._i
        y = words[i] & 0x80000000 | words[(i + 1) % 624] & 0x7FFFFFFF
        x = words[i] = words[(i + 397) % 624] ^ y >> 1 ^ (y & 1) * 0x9908B0DF
        self._i = (i + 1) % 624
        # The tempering: an invertible shuffle of its bits.
        x ^= x >> 11
        x ^= x << 7 & 0x9D2C5680
        x ^= x << 15 & 0xEFC60000
        return x ^ x >> 18


def _exact(value: object, name: str, minimum: int, bits: int | None = None) -> int:
    """Check a parameter, of which every digit matters."""
    number = count(value, name, minimum=minimum)
    if isinstance(value, float | np.floating) and number >= 2**53:
        raise TypeError(f"{name} = {value} is a float too large to be exact; use int.")
    if bits is not None and number >= 2**bits:
        raise ValueError(f"{name} must be below 2**{bits}, but it is {number}.")
    return number


def _register(seed: object, name: str, bits: int) -> int:
    if integer(seed, name) == 0:
        raise ValueError(
            f"{name} is 0, and a shift register that holds 0 stays there. "
            f"Use 1 to 2**{bits} - 1."
        )
    return _exact(seed, name, 1, bits)


def __dir__() -> list[str]:
    return __all__
