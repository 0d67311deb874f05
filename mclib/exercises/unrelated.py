"""Answers that have nothing to do with an exercise, to see what it pays for them."""

import math
from collections.abc import Callable, Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._core.arguments import Array
from .._core.streams import Rng
from .model import Exercise, Solution

MOST_EARNED = 0.1
"""The most that an unrelated answer may earn."""

Shape = tuple[int, ...]

Source = Callable[[Rng, Shape, list[Any]], Array]
"""Makes numbers of a given shape, from a generator and the numeric arguments."""

_OVER_RANGE = "uniform draws, over the right range if they are whole numbers"

_NOISE: dict[str, Source] = {
    "normal noise with standard deviation 1,000": lambda r, s, _: r.normal(0, 1000, s),
    "normal noise with standard deviation 10": lambda r, s, _: r.normal(0, 10, s),
    "standard normal noise": lambda r, s, _: r.standard_normal(s),
    "uniform draws from 0 to 1": lambda r, s, _: r.random(s),
    "uniform draws from -1 to 1": lambda r, s, _: r.uniform(-1, 1, s),
    "exponential draws with mean 1": lambda r, s, _: r.standard_exponential(s),
    "coin flips": lambda r, s, _: r.integers(2, size=s).astype(float),
    "the constant 0": lambda r, s, _: np.zeros(s),
    "the constant 1": lambda r, s, _: np.ones(s),
}
_FROM_INPUTS: dict[str, Source] = {
    "its first input": lambda r, s, inputs: np.resize(inputs[0], s),
    "its last input": lambda r, s, inputs: np.resize(inputs[-1], s),
    "its first input plus noise": lambda r, s, inputs: (
        np.resize(inputs[0], s) + r.standard_normal(s)
    ),
}


def unrelated_answers(
    exercise: Exercise, right: Solution | None, rng: Rng
) -> Iterator[tuple[str, Solution]]:
    """Yield a description of each unrelated answer, and the answer.

    They return results of the same form as ``right`` does. Without it, they try three
    common forms: an estimate with its standard error, ``n`` draws, and one number.
    """
    forms: list[Callable[[dict[str, Any]], Any]] = [
        lambda named: (0.0, 0.0),
        lambda named: np.zeros(named.get("n", 1)),
        lambda named: 0.0,
    ]
    if right:
        forms = [_form_of(right)]
    sources = _NOISE
    if set(exercise.parameters) - {"n", "rng"}:
        sources = _NOISE | _FROM_INPUTS
    for form in forms:
        for description, source in sources.items():
            uses_inputs = description in _FROM_INPUTS
            yield description, _answer(exercise, form, source, uses_inputs, rng)
    if right:
        yield _OVER_RANGE, _uniform_over_range(exercise, forms[0], rng)


def _uniform_over_range(
    exercise: Exercise, form: Callable[[dict[str, Any]], Any], own_rng: Rng
) -> Solution:
    """Answer with uniform whole numbers, if a right result is an array of whole ones.

    For any other result, it draws from 0 to 1.
    """

    def answer(*args: Any, **kwargs: Any) -> Any:
        named = _read_arguments(exercise, args, kwargs)
        like, rng = form(named), named.get("rng", own_rng)
        if isinstance(like, tuple) or np.size(like) < 2 or np.mod(like, 1).any():
            return _imitation(like, rng.random)
        low, high = int(np.min(like)), int(np.max(like))
        return rng.integers(low, high + 1, np.shape(like))

    return answer


def _read_arguments(
    exercise: Exercise, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> dict[str, Any]:
    """Return the arguments of a call by their names."""
    named = dict(zip(exercise.parameters, args, strict=False)) | kwargs
    for argument in named.values():
        # A lazy answer may well read its arguments. Doing so gets past the rule on
        # ignored inputs, so that the criteria alone must tell it from an attempt.
        getattr(argument, "shape", None)
    return named


def _form_of(right: Solution) -> Callable[[dict[str, Any]], Any]:
    """Return a function that gives a right result for arguments of the same sizes."""
    known: dict[object, Any] = {}

    def size(value: Any) -> object:
        return value if isinstance(value, Integral) else getattr(value, "shape", None)

    def form(named: dict[str, Any]) -> Any:
        key = tuple(size(v) if _is_numeric(v) else None for v in named.values())
        if key not in known:
            result = right(*named.values())
            known[key] = list(result) if isinstance(result, Iterator) else result
        return known[key]

    return form


def _answer(
    exercise: Exercise,
    form: Callable[[dict[str, Any]], Any],
    source: Source,
    uses_inputs: bool,
    own_rng: Rng,
) -> Solution:
    def answer(*args: Any, **kwargs: Any) -> Any:
        named = _read_arguments(exercise, args, kwargs)
        rng, n = named.get("rng", own_rng), named.get("n")
        inputs = [v for k, v in named.items() if k != "n" and _is_numeric(v)]
        if uses_inputs and not inputs:
            return None
        like = form(named)
        if n and isinstance(like, tuple) and list(map(np.ndim, like)) == [0, 0]:
            terms = source(rng, (n,), inputs)  # an average, with its honest error
            return terms.mean(), terms.std() / math.sqrt(n)
        return _imitation(like, lambda shape: source(rng, shape, inputs))

    return answer


def _imitation(like: Any, numbers: Callable[[Shape], Array]) -> Any:
    """Return a result of the same form as ``like``, filled with other numbers."""
    if isinstance(like, tuple):
        return tuple(_imitation(part, numbers) for part in like)
    if callable(like):
        return lambda *args: _imitation(like(*args), numbers)
    array = np.asarray(like)
    values = np.asarray(numbers(array.shape), float)
    if array.dtype.kind in "biu":
        values = np.rint(values).astype(int)
    return values[()]


def _is_numeric(value: object) -> bool:
    return isinstance(value, Real | np.ndarray)
