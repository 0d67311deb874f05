"""Six small public tables, each with its credit."""

import csv
from collections.abc import Iterator, Mapping
from importlib.resources import files

import numpy as np

from .._core.arguments import Array

__all__ = [
    "Table",
    "challenger",
    "coal_disasters",
    "consett_measles",
    "eight_schools",
    "nile",
    "pumps",
]


class Table(Mapping[str, Array]):
    """Arrays by column name, as in ``table["year"]``.

    Attributes
    ----------
    credit : str
        Whose figures these are, and where they can be checked.

    Examples
    --------
    >>> import mclib as mc
    >>> int(mc.datasets.coal_disasters()["disasters"].sum())
    191
    """

    def __init__(self, columns: Mapping[str, Array], credit: str) -> None:
        self._columns, self.credit = dict(columns), credit

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            raise KeyError(f"There is no column {name!r}, only {list(self._columns)}.")
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        rows = len(next(iter(self.values())))
        return f"Table({rows} rows of {', '.join(self)})\nSource: {self.credit}"


def challenger() -> Table:
    """O-rings on 23 shuttle flights before the Challenger accident.

    The columns are ``flight``, ``temperature_f`` at launch, ``n_distressed`` O-rings,
    and ``failure``, which is 1 if there were any.
    """
    return _load("challenger", "Dalal, Fowlkes and Hoadley 1989; R's vcd::SpaceShuttle")


def coal_disasters() -> Table:
    """British coal-mining ``disasters`` in each ``year`` from 1851 to 1962."""
    return _load("coal_disasters", "Jarrett 1979; binned from R's boot::coal")


def consett_measles() -> Table:
    """Measles ``cases`` reported in Consett in each ``week`` of 1948."""
    credit = (
        "the pypomp package (MIT), which credits Korevaar, Metcalf and Grenfell 2020"
    )
    return _load("consett_measles", credit)


def eight_schools() -> Table:
    """The ``effect`` of coaching at each ``school``, with its standard error ``se``."""
    return _load("eight_schools", "Rubin 1981")


def nile() -> Table:
    """The ``volume`` of the Nile at Aswan in each ``year`` from 1871 to 1970."""
    return _load("nile", "statsmodels.datasets.nile, public domain")


def pumps() -> Table:
    """The ``failures`` of each ``pump`` of ten, and its operating ``time``.

    Many copies of this table round the times, which moves results in the third decimal.
    """
    return _load("pumps", "Gaver and O'Muircheartaigh 1987")


def _load(name: str, credit: str) -> Table:
    text = files(__name__).joinpath(f"{name}.csv").read_text(encoding="utf-8")
    columns = zip(*csv.reader(text.splitlines()), strict=True)
    return Table({header: _typed(cells) for header, *cells in columns}, credit)


def _typed(cells: list[str]) -> Array:
    for kind in (np.int64, np.float64):
        try:
            return np.array(cells).astype(kind)
        except ValueError:
            continue
    return np.array(cells)


def __dir__() -> list[str]:
    return __all__
