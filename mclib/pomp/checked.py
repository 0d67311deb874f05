"""Calling a user's model, and checking what comes back."""

import copy
from typing import Any

import numpy as np

from .._core.arguments import Array, room_for, show
from .._core.densities import Target
from .._core.functions import not_a_log
from .._core.streams import Rng
from .._core.whole import Whole, numeric
from .model import POMP, Theta

_FEW = 32
"""A step that draws fewer random numbers than this, for more particles, is suspect."""

_NOT_IN_PLACE = "Work on a copy, or write x = x - 1 in place of x -= 1."


class Checked:
    """A model whose functions return the right shapes, or explain why they do not.

    Every step pays for the checks of shape. The costlier ones are made on the first
    step alone, or once a NaN has shown that something is wrong.
    """

    def __init__(self, model: POMP) -> None:
        if not isinstance(model, POMP):
            raise TypeError(f"model must be an mc.POMP, but it is {show(model)}.")
        self.source, self._tried = model, False
        self.tally = Target(model.log_measure, True, "log_measure")
        """Where the NaNs are counted, for ``warn_of_nans``."""

    def initial(self, theta: Theta, n: int, rng: Rng) -> Array:
        """Draw the first states."""
        room_for(n, 12)
        x = _numbers(self.source.initial(theta, n, rng), "initial")
        if x.shape[:1] != (n,):
            raise ValueError(
                f"initial returned shape {x.shape} for n = {n}, but must return a "
                "state for each particle: shape (n,), or (n, d) for vectors."
            )
        room_for(n, 4 * x[0].size + 8)
        return x.copy()  # step may write to it, and it may be the user's own array

    def step(self, x: Array, t: int, theta: Theta, rng: Rng) -> Array:
        """Draw the next states."""
        step = self.source.step if self._tried else self._first_step
        new = _numbers(step(x, t, theta, rng), "step")
        if new.shape != x.shape:
            raise ValueError(
                f"step returned shape {new.shape} for states of shape {x.shape}, but "
                "must keep their shape. In a batch of vectors x[:, j] is coordinate j, "
                "and np.column_stack joins coordinates."
            )
        return new.copy("K")  # step may reuse its array

    def log_measure(self, y: Any, x: Array, t: int, theta: Theta) -> Array:
        """Return a log density for each state, NaN and infinity included."""
        try:
            result = self.source.log_measure(y, _read_only(x), t, theta)
        except ValueError as error:
            if "read-only" in str(error):
                error.add_note(f"log_measure must not change y or x. {_NOT_IN_PLACE}")
            elif np.ndim(y):
                error.add_note(
                    f"data[{t}] has shape {np.shape(y)}. Each row of data is one "
                    "observation, so a series of numbers has shape (T,)."
                )
            raise
        log_g = _numbers(result, "log_measure")
        if log_g.dtype.kind == "b":
            raise not_a_log("log_measure")
        log_g = log_g.astype(float, copy=False)
        self.tally.points += len(x)
        if log_g.shape in ((len(x),), (len(x), 1)):
            return log_g.ravel()
        raise ValueError(
            f"log_measure returned shape {log_g.shape} for states of shape {x.shape}, "
            f"but must return one number per particle, shape ({len(x)},). For a vector "
            "observation, sum over its coordinates with axis=1."
        )

    def defined(self, log_g: Array, y: Any, x: Array, t: int, theta: Theta) -> Array:
        """Count each NaN from ``log_measure`` and make it -inf, or name its cause."""
        require_no_nan(x, t, theta)
        if (log_g == np.inf).any():
            raise ValueError(
                f"log_measure returned inf for data[{t}] = {show(y)} at the state "
                f"{show(x[np.argmax(log_g == np.inf)])}. A density must be finite."
            )
        if np.isnan(y).any():
            raise ValueError(
                f"data[{t}] = {show(y)} is partly missing, and log_measure returned "
                "NaN. It must leave out the coordinates that are NaN."
            )
        self.tally.nans += int(np.isnan(log_g).sum())
        return np.where(np.isnan(log_g), -np.inf, log_g)

    def measure(self, x: Array, t: int, theta: Theta, rng: Rng) -> Array:
        """Draw an observation for each state."""
        if self.source.measure is None:
            raise ValueError("To simulate, the model needs measure(x, t, theta, rng).")
        try:
            y = _numbers(self.source.measure(_read_only(x), t, theta, rng), "measure")
        except ValueError as error:
            if "read-only" in str(error):
                error.add_note(f"measure must not change x. {_NOT_IN_PLACE}")
            raise
        if y.shape[:1] != x.shape[:1]:
            raise ValueError(
                f"measure returned shape {y.shape} for states of shape {x.shape}, but "
                "must return an observation for each state."
            )
        return y

    def _first_step(self, x: Array, t: int, theta: Theta, rng: Rng) -> Any:
        """Take a step, and look for two mistakes that leave the shape right."""
        self._tried, copies = True, np.repeat(x[:1], len(x), axis=0)
        upcoming = copy.deepcopy(rng.bit_generator).random_raw(_FEW)[1:]
        new = self.source.step(
            x if x.dtype.kind == "f" else x.view(Whole), t, theta, rng
        )
        if len(x) >= _FEW and copy.deepcopy(rng.bit_generator).random_raw() in upcoming:
            new = copy.deepcopy(new)  # step may reuse its array
            self._require_own_noise(copies, t, theta)
        return new

    def _require_own_noise(self, copies: Array, t: int, theta: Theta) -> None:
        # Independent particles cannot all agree on one move, and then on another.
        first, second = (
            self.step(copies.copy(), t, theta, np.random.default_rng(seed))
            for seed in range(2)
        )
        alike = np.all((first == first[0]) & (second == second[0]), axis=0)
        if np.any(alike & (first[0] != second[0])):
            raise ValueError(
                "step gives every particle the same random number, but each needs its "
                "own. Pass size=len(x) to the generator."
            )


def require_no_nan(x: Array, t: int, theta: Theta) -> None:
    """Refuse states that are not numbers, and show the parameters behind one."""
    if (undefined := np.isnan(x).reshape(len(x), -1).any(axis=1)).any():
        i = undefined.argmax()
        values = {k: float(np.broadcast_to(v, len(x))[i]) for k, v in theta.items()}
        raise ValueError(
            f"A state is NaN after step at t = {t}, under theta = {values}. Is a "
            "parameter out of its range? In if2 and pmmh, transforms= keeps it inside."
        )


def _numbers(result: Any, name: str) -> Array:
    """Convert to an array, in which integers stay integers."""
    if type(result) is np.ndarray and result.dtype.kind in "biuf":
        return result
    return numeric(result, f"The values of {name}")


def _read_only(x: Array) -> Array:
    view = x.view()
    view.setflags(write=False)
    return view
