"""Keeping whole numbers whole, without ever truncating a fraction."""

from typing import Any

import numpy as np

from .arguments import Array, reals, show


def numeric(values: Any, name: str) -> Array:
    """Convert as ``reals`` does, except that integers and booleans keep their type."""
    floats, given = reals(values, name), np.asarray(values)
    whole = given.dtype.kind in "biu" and not np.ma.is_masked(values)
    return given if whole else floats


class Whole(np.ndarray):
    """A view of integer states that refuses to truncate what is stored in it."""

    def __setitem__(self, key: Any, value: Any) -> None:
        if self.dtype.kind in "biu" and np.any(np.asarray(value) % 1):
            raise ValueError(
                f"Storing {show(value)} in a state of integers would truncate it. Give "
                "floats as start, or return them from initial, and convert with int "
                "where you need an index."
            )
        super().__setitem__(key, value)
