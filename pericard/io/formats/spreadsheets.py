"""Excel workbooks. Each sheet is a table, and is read by the rules for one."""

import datetime
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import cached_property
from itertools import chain, islice
from typing import TYPE_CHECKING

from pericard._arrays import listed
from pericard.io.input_file import Found, InputFile, plain
from pericard.io.tables.delimited import SAMPLED_ROWS, Table, is_data
from pericard.io.tables.dialect import NUMBER, Row
from pericard.io.tables.signals import read_table

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell.read_only import ReadOnlyCell

    _Cells = tuple[ReadOnlyCell, ...]

_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "is an Excel 97-2003 workbook (.xls), or one with a password",
    b"opendocument.spreadsheet": "is an OpenDocument spreadsheet (.ods)",
    b"xl/workbook.bin": "is a binary Excel workbook (.xlsb)",
}


def read(input_file: InputFile) -> Found:
    """The sheet that is named, or else the only visible one that holds a table."""
    for mark, kind in _OTHER_KINDS.items():
        if mark in input_file.head:
            raise input_file.error(f"{kind}, which is not read", "Save it as plain .xlsx or CSV.")
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and other decoration
        workbook = _Workbook(input_file, stack)
        sheet = workbook.chosen_sheet()
        rows = _without_margin(workbook.rows(sheet, checked=True))
        return {sheet: read_table(Table(input_file, rows))[""]}


class _Workbook:
    """Its sheets as rows of text. What it opens is closed with the `stack`."""

    def __init__(self, input_file: InputFile, stack: ExitStack) -> None:
        self._file = input_file
        self._stack = stack
        self._values = self._opened(data_only=True)

    def chosen_sheet(self) -> str:
        sheets = {sheet.title: sheet for sheet in self._values.worksheets}
        if self._file.variable in sheets:
            return str(self._file.variable)
        visible = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
        tables = visible if len(visible) == 1 else [*filter(self._holds_table, visible)]
        remedy = f"Pick one with --{self._file.wanted}-variable (variable= in Python)."
        if self._file.variable is not None:
            cause = f"has no sheet {self._file.variable}, but {listed(sheets, 20)}"
            raise self._file.error(cause, remedy)
        if len(tables) > 1:
            raise self._file.error(f"holds several tables, in {listed(tables, 20)}", remedy)
        if not tables:
            raise self._file.error(
                "holds no table of numbers", "Put the values into cells as numbers, one to a cell."
            )
        return str(tables[0])

    def rows(self, sheet: str, *, checked: bool = False) -> Iterator[Row]:
        """Every row that holds anything. If `checked`, formulas without a value are refused."""
        from openpyxl.cell.read_only import EMPTY_CELL

        formulas = None
        for number, row in enumerate(_cells(self._values, sheet), 1):
            if checked and any(
                cell.value is None and cell is not EMPTY_CELL and cell.data_type != "str"
                for cell in row
            ):
                # openpyxl gives either values or formulas, so these need a second pass.
                formulas = formulas or enumerate(_cells(self._formulas, sheet), 1)
                written = next(cells for line, cells in formulas if line == number)
                self._require_values(sheet, row, written)
            cells = [_text(cell.value) for cell in row]
            if any(cells):
                yield number, cells

    def _require_values(self, sheet: str, row: "_Cells", written: "_Cells") -> None:
        for cell, formula in zip(row, written, strict=True):
            if cell.value is None and cell.data_type != "str" and formula.data_type == "f":
                raise self._file.error(
                    f"has a formula that was never calculated, in {sheet}!{formula.coordinate}",
                    "Open it in Excel or LibreOffice, and save it again.",
                )

    def _holds_table(self, sheet: str) -> bool:
        rows = _without_margin(islice(self.rows(sheet), SAMPLED_ROWS))
        # A few settings, each with its value, make no table.
        return any(
            is_data(cells) and sum(map(_is_number, cells)) >= min(len(cells), 2)
            for _, cells in rows
        )

    @cached_property
    def _formulas(self) -> "Workbook":
        return self._opened(data_only=False)

    def _opened(self, *, data_only: bool) -> "Workbook":
        import openpyxl

        stream = self._stack.enter_context(self._file.path.open("rb"))  # so any extension will do
        book = openpyxl.load_workbook(stream, read_only=True, data_only=data_only, keep_links=False)
        return self._stack.enter_context(closing(book))


def _cells(book: "Workbook", sheet: str) -> Iterator["_Cells"]:
    book[sheet].reset_dimensions()  # some programs state too few rows, and openpyxl believes them
    return iter(book[sheet].iter_rows())


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell))


def _text(value: object) -> str:
    """A cell as a text table would have it, with every digit."""
    if value is None:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    return plain(str(value)).replace("\n", " ").strip()


def _without_margin(rows: Iterator[Row]) -> Iterator[Row]:
    """Rows of one width, without the empty columns on either side of the table."""
    sample = list(islice(rows, SAMPLED_ROWS))
    filled = [[c for c, cell in enumerate(cells) if cell] for _, cells in sample]
    # A title may stand in the margin, so only the fuller rows count.
    most = max(map(len, filled), default=0)
    body = [columns for columns in filled if 2 * len(columns) > most]
    left = min((columns[0] for columns in body), default=0)
    right = max((columns[-1] + 1 for columns in body), default=0)
    for number, cells in chain(sample, rows):
        inside = cells[left:] if any(cells[left:]) else cells[:left]
        inside += [""] * (right - left - len(inside))
        while len(inside) > right - left and not inside[-1]:
            inside.pop()
        yield number, inside
