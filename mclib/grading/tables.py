"""Reading tables as spreadsheets save them, and writing ones that they open."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from .errors import BadInput
from .text import decode

#: The largest file that is read, and the most that a workbook may unpack to.
MAX_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 200_000_000
#: The most cells that a table may have, empty ones included.
MAX_CELLS = 5_000_000
#: The header must be among this many first rows that are not empty.
HEADER_ROWS = 30
#: The most characters that Excel keeps in a cell.
MAX_CELL_LENGTH = 32_767

_DELIMITERS = ",;\t|"
_SAVE_AS = "Save it as CSV UTF-8 or as an .xlsx workbook, and give that file."
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
# Thousands set apart by a mark that cannot be the decimal one.
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?![.,]\d{3}$)([.,' \u2019])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?",
    re.ASCII,
)
_FORMULA = re.compile(r"'*(\s*[=+\-@]| *[\t\r])")
_UNPRINTABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")

_Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    """A header, and rows of the same width, with their numbers in a spreadsheet.

    The header's cells are trimmed. The other cells are as the file has them.
    """

    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    notices: list[str]


class NoHeader(BadInput):
    """No row near the top of a table is the header that was asked for."""


def read_table(
    path: Path,
    is_header: Callable[[list[str]], bool] | None = None,
    *,
    maybe_sorted: bool = False,
) -> Table:
    """Read a CSV file or an .xlsx workbook.

    The header is the first row, with its cells trimmed, that `is_header` accepts;
    `NoHeader` is raised if there is none. By default it is the first row with two
    cells or more, or else the first row. Rows above it are taken for titles, and are
    left out. But a spreadsheet may sort the header in among the data, so with
    `maybe_sorted` it may be anywhere, and the rows above it are data too.
    """
    data = _read(path)
    notices: list[str] = []
    unclosed: dict[str, BadInput] = {}
    if data.startswith(b"PK\x03\x04"):
        readings = _sheets(path, data)
    else:
        readings = _splits(path, data, notices, unclosed)
    if not any(readings.values()):
        raise BadInput(f"{path} is empty. Download or save it again.")

    for test in [is_header] if is_header else [lambda row: len(row) > 1, bool]:
        for sheet, rows in readings.items():
            for at, (_, row) in enumerate(rows if maybe_sorted else rows[:HEADER_ROWS]):
                if test([cell.strip() for cell in row]):
                    if sheet in unclosed:
                        raise unclosed[sheet]
                    if len(readings) > 1 and sheet not in set(_DELIMITERS):
                        notices.append(f"{path.name}: read the sheet {sheet!r} only.")
                    above = rows[:at] if maybe_sorted else []
                    return _table(path, [rows[at], *above, *rows[at + 1 :]], notices)
    if (likeliest := next(iter(readings))) in unclosed:
        raise unclosed[likeliest]
    raise NoHeader(
        f"{path} lacks the expected header in its first {HEADER_ROWS} rows. "
        "Put back the row that names the columns."
    )


def _read(path: Path) -> bytes:
    if path.suffix.lower() in (".ods", ".numbers"):
        raise BadInput(f"{path} is in a format that cannot be read. {_SAVE_AS}")
    if path.is_dir():
        raise BadInput(f"{path} is a folder. Give a CSV or .xlsx file.")
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(
            f"Cannot read {path}: {error.strerror}. "
            "Check its name, and close it if it is open in a spreadsheet."
        ) from None
    if len(data) > MAX_BYTES:
        raise _too_large(path, f"{MAX_BYTES // 10**6} MB")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInput(f"{path} is an old .xls workbook, or has a password. {_SAVE_AS}")
    return data


def _too_large(path: Path, limit: str) -> BadInput:
    return BadInput(
        f"{path} is over the limit of {limit} for a table. Check that it is the right "
        "file, or delete the rows and columns that are not needed."
    )


def _sheets(path: Path, data: bytes) -> dict[str, _Rows]:
    """Return the visible sheets of a workbook that hold anything, by name."""
    import openpyxl

    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise _too_large(path, f"{MAX_UNPACKED_BYTES // 10**6} MB, unpacked,")
        sheets = {}
        # openpyxl warns of styles and extensions, which have no bearing on values.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True
            )
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # the size that a file declares may be wrong
                values = ([_shown(cell) for cell in row] for row in sheet.iter_rows())
                if sheet.sheet_state == "visible" and (rows := _rows(path, values)):
                    sheets[sheet.title] = rows
    except BadInput:
        raise
    except Exception as error:  # openpyxl lets out whatever its parsers raise
        raise BadInput(
            f"{path} is damaged, or is not an .xlsx workbook. {_SAVE_AS}"
        ) from error
    return sheets


def _shown(cell: object) -> str:
    """Return a workbook's cell as text, with the leading zeros that it displays."""
    value, style = getattr(cell, "value", None), getattr(cell, "number_format", None)
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    if style and set(style) == {"0"} and text.isdigit():
        return text.zfill(len(style))
    return "" if value is None else text


def _splits(
    path: Path, data: bytes, notices: list[str], unclosed: dict[str, BadInput]
) -> dict[str, _Rows]:
    """Return a text split at each delimiter that it may have, the likeliest first.

    `unclosed` gets an error for each delimiter that leaves a quotation mark open.
    """
    decoded = decode(data)
    text = decoded.text.rstrip("\0\x1a")
    if "\0" in text or text.startswith(("%PDF", "{\\rtf")):
        raise BadInput(f"{path} is not a table. {_SAVE_AS}")
    if decoded.guessed:
        notices.append(
            f"{path.name} is not valid UTF-8, and was read as {decoded.encoding}. "
            "If accented letters look wrong, save it as CSV UTF-8."
        )
    delimiters = [d for d in _DELIMITERS if d in text] or [","]
    if stated := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiters, text = [stated[1]], text[stated.end() :]
    # Feedback with an embedded picture is longer than the default limit.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))

    def split(delimiter: str, source: str = text) -> Iterable[list[str]]:
        # People who type a table put a space before an opening quote.
        typed = bool(re.search(re.escape(delimiter) + r' +"\w', text))
        return csv.reader(
            io.StringIO(source), delimiter=delimiter, skipinitialspace=typed
        )

    def fit(delimiter: str) -> tuple[int, int]:
        """Count the rows that agree on a width. Commas also occur in names."""
        rows = islice(split(delimiter), 10 * HEADER_ROWS)
        widths = [len(row) for row in rows if len(row) > 1]
        return max(map(widths.count, widths), default=0), delimiter in ";\t"

    delimiters.sort(key=fit, reverse=True)
    readings = {}
    for delimiter in delimiters:
        # A quote that is never closed swallows every row after it, and so this one too.
        readings[delimiter] = rows = _rows(path, split(delimiter, text + "\n\0"))
        line, last = rows.pop()
        if last != ["\0"]:
            rows.append((line, last))
            unclosed[delimiter] = BadInput(
                f"{path}, row {line}: a quotation mark is never closed. "
                "Remove it, or download the file again if it was cut short."
            )
    return readings


def _rows(path: Path, rows: Iterable[list[str]]) -> _Rows:
    """Number the rows, and drop the empty ones and the empty cells that end a row."""
    kept, cells = [], 0
    for line, row in enumerate(rows, 1):
        if (cells := cells + max(len(row), 1)) > MAX_CELLS:
            raise _too_large(path, f"{MAX_CELLS:,} cells")
        while row and not row[-1].strip():
            row.pop()
        if row:
            kept.append((line, row))
    return kept


def _table(path: Path, rows: _Rows, notices: list[str]) -> Table:
    """Make a rectangle of a header and the rows after it, with no empty margin."""
    lines, cells = zip(*rows, strict=True)
    width = max(map(len, cells))
    if width * len(cells) > MAX_CELLS:
        raise _too_large(path, f"{MAX_CELLS:,} cells")
    left = min(next(i for i, c in enumerate(row) if c.strip()) for row in cells)
    header, *body = (row[left:] + [""] * (width - len(row)) for row in cells)
    return Table([c.strip() for c in header], body, list(lines[1:]), notices)


def number(cell: str) -> float | None:
    """Return the number in a cell, or None if it is blank.

    A lone comma or point is a decimal mark.

    Examples
    --------
    >>> number(" 2,5 "), number("1,000.50"), number("")
    (2.5, 1000.5, None)
    """
    text = " ".join(cell.split()).removeprefix("'").replace("−", "-")
    if not text:
        return None
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if _NUMBER.fullmatch(text) and math.isfinite(x := float(text.replace(",", "."))):
        return x
    raise ValueError(f"{cell.strip()!r} is not a number")


def numeric(cell: str) -> float | None:
    """Return the number in a cell, or None if it holds anything else."""
    try:
        return number(cell)
    except ValueError:
        return None


def as_thousands(cell: str, marks: str = ",") -> int | None:
    """Return the other meaning of a cell like "1,500", which `number` takes for 1.5."""
    both = re.fullmatch(rf"'?([1-9][0-9]{{0,2}})[{marks}]([0-9]{{3}})", cell.strip())
    return int(both[1] + both[2]) if both else None


def plain(value: float, decimals: int = 4) -> str:
    """Write a number with no exponent and no trailing zeros."""
    return f"{value:z.{decimals}f}".rstrip("0").rstrip(".")


def safe(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unsafe(cell: str) -> str:
    """Undo `safe`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def printable(text: str) -> str:
    """Replace control characters and lone surrogates by U+FFFD."""
    return _UNPRINTABLE.sub("\ufffd", text)


def csv_text(rows: Iterable[Sequence[str]]) -> str:
    """Join cells, just as they are, with commas and CRLF."""
    out = io.StringIO()
    csv.writer(out).writerows(rows)
    return out.getvalue()


def csv_bytes(rows: Iterable[Sequence[str | float | None]]) -> bytes:
    """Return a CSV file that opens properly in Excel, and in which text stays text."""
    return csv_text([_cell(v) for v in row] for row in rows).encode("utf-8-sig")


def _cell(value: str | float | None) -> str:
    if not isinstance(value, str):
        return "" if value is None else plain(value)
    # Excel counts UTF-16 units, so an emoji is two characters.
    units = safe(printable(value)).encode("utf-16-le")
    if len(units) <= 2 * MAX_CELL_LENGTH:
        return units.decode("utf-16-le")
    return units[: 2 * MAX_CELL_LENGTH - 2].decode("utf-16-le", "ignore") + "…"
