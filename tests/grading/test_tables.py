import csv
import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclib.grading import tables
from mclib.grading.errors import BadInput
from mclib.grading.tables import csv_bytes, number, read_table, safe, unsafe


@pytest.fixture
def read(tmp_path):
    def read(data, name="table.csv", is_header=None):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_table(tmp_path / name, is_header)

    return read


@pytest.mark.parametrize(
    "data",
    [
        'name,mark\n"Sample, Zoë",1\nB\n',
        'name, mark\n"Sample, Zoë", "1"\nB\n',
        "name;mark\r\nSample, Zoë;1\r\nB;\r\n",
        "name\tmark\r\nSample, Zoë\t1\r\nB\t\r\n".encode("utf-16"),
        "sep=|\nname|mark\nSample, Zoë|1\nB|",
        "Marks, week 1;;;\n;;;\n;name;mark;\n;Sample, Zoë;1;\n;;;\n;B;;\n",
    ],
)
def test_dialects(read, data):
    table = read(data)
    assert table.header == ["name", "mark"]
    assert table.rows == [["Sample, Zoë", "1"], ["B", ""]]
    assert table.notices == []


def test_rows_are_numbered_as_in_a_spreadsheet(read):
    table = read('A,title\n\na,b\n"x\ny",1\n\n  z,2,3', is_header=lambda r: "a" in r)
    assert table.lines == [4, 6]
    assert table.rows == [["x\ny", "1", ""], ["  z", "2", "3"]]


def test_a_guessed_code_page_is_reported(read):
    assert "cp1252" in read(b"a,b\nZo\xeb,1").notices[0]


def test_workbook(read):
    book = openpyxl.Workbook()
    book.active.append(["Summary"])
    sheet = book.create_sheet("Marks")
    for row in [["id", "mark"], [], [42, 0.1 + 0.2], [1234.0, None]]:
        sheet.append(row)
    sheet["A3"].number_format = "00000"
    book.save(data := io.BytesIO())
    table = read(data.getvalue(), "table.xlsx")
    assert (table.rows, table.lines) == ([["00042", "0.3"], ["1234", ""]], [3, 4])
    assert "'Marks'" in table.notices[0]


@pytest.mark.parametrize(
    ("data", "name", "message"),
    [
        (b"\xd0\xcf\x11\xe0", "a.xls", "old .xls"),
        (b"PK\x03\x04", "a.ods", "Save it as CSV"),
        (b"PK\x03\x04", "a.numbers", "Save it as CSV"),
        (b"PK\x03\x04", "a.xlsx", "damaged"),
        (b"%PDF-1.4", "a.csv", "not a table"),
        (b"\n,,\n", "a.csv", "empty"),
        (b'a,b\n"x,1\ny,2\n', "a.csv", "row 2: a quotation mark"),
    ],
)
def test_refusals(read, data, name, message):
    with pytest.raises(BadInput, match=message):
        read(data, name)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_CELLS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(tables, limit, 10)
    with pytest.raises(BadInput, match="over the limit"):
        read("a,b\n" * 6)


def test_no_file(tmp_path):
    with pytest.raises(BadInput, match="Cannot read"):
        read_table(tmp_path / "absent.csv")


def test_numbers():
    cells = ["1", " 2,5", "-.5", "1E-2", " "]
    assert [number(cell) for cell in cells] == [1, 2.5, -0.5, 0.01, None]


@pytest.mark.parametrize(
    "cell", ["1,234.50", "1.234,5", "1 234,50", "1\u202f234,5", "1'234.50"]
)
def test_thousands(cell):
    assert number(cell) == 1234.5


def test_a_lone_mark_is_decimal_and_groups_must_be_regular():
    assert [number(c) for c in ("1,125", "1.125", "1,000,000")] == [1.125, 1.125, 1e6]
    for cell in ("1,000,00", "1.000.5", "1,00.0", "0,100.5", "1 2", "1,000 000"):
        with pytest.raises(ValueError, match="not a number"):
            number(cell)


@pytest.mark.parametrize("cell", ["nan", "inf", "1e999", "1_0", "1,2.3", "5%", "-"])
def test_not_numbers(cell):
    with pytest.raises(ValueError, match="not a number"):
        number(cell)


@given(st.text("'=+-@ \t\r\na"))
def test_safe_is_never_a_formula_and_can_be_undone(cell):
    assert not safe(cell).lstrip(" ").startswith(tuple("=+-@\t\r"))
    assert unsafe(safe(cell)) == cell


def test_csv_bytes():
    data = csv_bytes([["=1", "a,\0\ud800", None], [100, 1 / 3, -1e-9, -2.5]])
    assert data.decode() == '\ufeff\'=1,"a,\ufffd\ufffd",\r\n100,0.3333,0,-2.5\r\n'


def test_long_cells_fit_excel():
    [[cell]] = csv.reader([csv_bytes([["😀" * 20_000]]).decode("utf-8-sig")])
    assert cell == "😀" * 16_383 + "…"


def test_a_table_within_a_cell_does_not_spoil_the_file(read):
    rows = [["1", "\n".join(["| n | error |"] * 8), "x"]]
    data = csv_bytes([["a", "b", "c"], *rows])
    assert read(data, is_header=lambda row: "a" in row).rows == rows
