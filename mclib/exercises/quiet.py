"""Running a solution without its printing and its warnings."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

import numpy as np


class Sink(io.TextIOBase):
    """Swallows output, which thousands of calls would multiply."""

    used = False

    def write(self, text: str) -> int:
        self.used = True
        return len(text)


@contextmanager
def quietly() -> Iterator[Sink]:
    """Discard what a block prints and warns. The sink tells whether it printed."""
    with (
        redirect_stdout(Sink()) as printed,
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
    ):
        yield printed
