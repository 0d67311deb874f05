"""The named numeric arrays that pass from setup to a probe, and on to a judge."""

from collections.abc import Mapping
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import Array, show

Arrays = Mapping[str, ArrayLike]


class UnknownName(KeyError):
    """A probe or a criterion asked for an array that is not there."""

    def __str__(self) -> str:
        return str(self.args[0])


class NotNumbers(TypeError):
    """An input, or one of the probe's results, is not a numeric array."""


class Named(dict[str, Array]):
    """Arrays by name, which answer a wrong name with a list of the right ones."""

    advice = "Use one of those, or have the probe or setup return this one too."

    def __missing__(self, name: str) -> NoReturn:
        known = ", ".join(repr(k) for k in self if " of " not in k) or "none"
        raise UnknownName(
            f"There is no array named {name!r}. The names are: {known}. {self.advice}"
        )


class _Inputs(Named):
    advice = (
        "Use one of those, or have setup return this one too. A name that begins with "
        "an underscore does not reach the probe."
    )


def plain(arrays: Arrays) -> dict[str, Array]:
    """Copy to numeric arrays, which are all that may pass from a probe to a judge."""
    if not isinstance(arrays, Mapping):
        raise NotNumbers(
            "setup and the probe must each return a dict of numbers and arrays, such "
            f'as {{"rate": 2.5}}, but one returned {show(arrays)}.'
        )
    return {name: _numeric(name, value) for name, value in arrays.items()}


def for_probe(inputs: Mapping[str, Array]) -> dict[str, Array]:
    """Copy the inputs, less those whose underscore keeps them for the judge."""
    return _Inputs(plain({k: v for k, v in inputs.items() if not k.startswith("_")}))


def _numeric(name: str, value: ArrayLike) -> Array:
    try:
        if (array := np.array(value)).dtype.kind in "biuf":
            return array
        found = f"it is {show(value)}"
    except ValueError:
        found = "its rows differ in length"
    if callable(value) or hasattr(value, "rvs"):
        found = (
            "it is a function or a distribution. Let setup return its parameters, and "
            "let the probe build it from them and pass it to the solution"
        )
    raise NotNumbers(f"{name!r} must hold plain numbers, but {found}.")
