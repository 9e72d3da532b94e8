"""The body and header of a table, among titles, units and notes.

NumPy converts the numbers, row by row. Its `loadtxt` refuses empty cells, decimal commas and
notes, and `genfromtxt` turns a misprint into NaN without a word.
"""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from pericard._arrays import Floats
from pericard.io.input_file import InputFile
from pericard.io.tables.columns import SECONDS, Heading, is_voltage, role
from pericard.io.tables.dialect import NUMBER, Row, decimal_sign, is_text, split_rows, to_number
from pericard.io.tables.preambles import in_common_form, stated_rate

logger = logging.getLogger(__name__)

SAMPLED_ROWS = 200  # from which the form of a table is judged

_OTHER_UNIT = re.compile(r"[mcuµμ]?m|[\[(].*[\])]|[hms:.]*:[hms:.]*|-|", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand )?totals?:?|sum|summe|gesamt", re.IGNORECASE)
_KEPT_AS_TEXT = 8  # leading columns, in case their numbers turn out to be labels


class Table:
    """A table, parsed row by row so that memory stays close to that of its numbers.

    Attributes:
        input_file: Its file.
        header: The heading of each column; or None.
        stated_rate: The sample rate in Hz that a line above the table gives; or None.
        decimal: Its decimal sign.
        first_row: The cells of the first row of `values`.
        marks: The row and the text of each comment beside the numbers.
        values: (rows, columns), NaN where there is no number.
        text_columns: The columns that hold text.
        texts: The cells of those, and of the leading columns.
    """

    def __init__(self, input_file: InputFile, rows: Iterator[Row] | None = None) -> None:
        self.input_file = input_file
        rows = in_common_form(rows or split_rows(input_file))
        sample = list(islice(rows, SAMPLED_ROWS))
        data = [cells for line, cells in sample if line and is_data(cells)]
        if not data:
            raise input_file.error(
                "holds no table of numbers",
                "Give lines of numbers with commas, semicolons, tabs or spaces between them.",
            )
        self._width = Counter(map(len, reversed(data))).most_common(1)[0][0]
        data = [cells for cells in data if len(cells) == self._width][-20:]
        columns = list(zip(*data, strict=True))
        self.text_columns = [
            c for c, cells in enumerate(columns) if 2 * sum(map(is_text, cells)) > len(data)
        ]
        figures = [cell for cells in data for cell in cells if not is_text(cell)]
        self.decimal = decimal_sign(input_file, figures)

        start = next((index for index, row in enumerate(sample) if self._opens_body(*row)), 0)
        above = [cells for line, cells in sample[:start] if line or not is_data(cells)]
        self.header = None if input_file.header is False else _header(above, self._width)
        if input_file.header and self.header is None:
            self.header = [Heading.of(cell) for cell in sample[start][1][: self._width]]
            start += 1
        self.stated_rate = stated_rate([cells for _, cells in sample[:start]])
        self._comments = [
            column
            for column, heading in enumerate(self.header or ())
            if heading.role == "mark" and not any(map(NUMBER.fullmatch, columns[column]))
        ]
        self.text_columns = sorted({*self.text_columns, *self._comments})
        self.first_row: list[str] = []
        self.marks: list[tuple[float, str]] = []
        kept = {*self.text_columns, *range(min(self._width, _KEPT_AS_TEXT))}
        self.texts: dict[int, list[str]] = {column: [] for column in kept}
        self._misprints: dict[int, tuple[int, str]] = {}
        self._blank = set(range(self._width))
        self.values = self._read(chain(sample[start:], rows), above)

    @property
    def number_columns(self) -> list[int]:
        """The columns of numbers, without those that a delimiter at either end leaves empty."""
        used = [
            c
            for c in range(self._width)
            if c not in self._blank or (self.header and self.header[c].name)
        ]
        return [c for c in range(used[0], used[-1] + 1) if c not in self.text_columns]

    def numbers(self, columns: Sequence[int]) -> Floats:
        """Columns in which every cell must be a number or empty."""
        for column in columns:
            if column in self._misprints:
                line, cell = self._misprints[column]
                cause = f"has {cell[:40]!r} in line {line}, column {column + 1}, for a number"
                raise self.input_file.error(cause, "Correct it, with one decimal sign throughout.")
        return self.values[:, columns]

    def take_first_row_as_header(self) -> None:
        """For a header of numbers, which only a reader that knows what to expect can tell."""
        self.header = [Heading.of(cell) for cell in self.first_row[: self._width]]
        self.values = self.values[1:]
        self.texts = {column: cells[1:] for column, cells in self.texts.items()}

    def _opens_body(self, line: int, cells: list[str]) -> bool:
        if (
            not line
            or not is_data(cells)
            or (len(cells) < self._width and any(map(is_text, cells)))
        ):
            return False
        # "time, 1, 2, 3" is a header; but a misprint before other numbers must not pass for one.
        named = (
            is_text(cells[0]) and 0 not in self.text_columns and not re.search(r"[\d#]", cells[0])
        )
        if named and role(cells[0]) and len(cells) > 2 and self.input_file.wanted == "signals":
            return False  # and so is "channel, 0, 0.002, 0.004"
        return not (named and all(cell.isdecimal() or is_text(cell) or not cell for cell in cells))

    def _read(self, rows: Iterable[Row], above: list[list[str]]) -> Floats:
        values: list[Floats] = []
        note = 0
        for line, cells in rows:
            if not line or cells in above:  # a comment, or the header again on a new page
                continue
            if len(cells) > self._width and cells[self._width].startswith("#"):  # from LabChart
                comment = " ".join(cells[self._width :])
                self.marks.append((len(values), re.sub(r"^#[*\d]*\s*", "", comment).strip()))
                cells = cells[: self._width]
            numbers = self._plain_numbers(cells)
            if _SUMMARY.fullmatch(cells[0]) or (numbers is None and self._is_note(cells)):
                note = note or line
                continue
            if note:
                cause = f"has a note or a total, line {note}, in the middle of its table"
                raise self.input_file.error(cause, "Complete that line, or remove it.")
            if len(cells) < self._width or any(cells[self._width :]):
                cause = f"has {len(cells)} columns in line {line}, and {self._width} in most"
                raise self.input_file.error(cause, "Give every row the same columns.")
            self.first_row = self.first_row or cells
            for column in self._comments:
                if is_text(cells[column]):
                    self.marks.append((len(values), cells[column]))
            values.append(self._careful_numbers(line, cells) if numbers is None else numbers)
            if self._blank:
                self._blank = {column for column in self._blank if not cells[column]}
            for column, texts in self.texts.items():
                texts.append(cells[column])
        if not values:
            raise self.input_file.error("has a header, but no rows under it", "Add them.")
        if note:
            logger.info("%s: the table is taken to end before line %d.", self.input_file.name, note)
        return np.array(values)

    def _is_note(self, cells: list[str]) -> bool:
        words = [cell for cell in cells if cell]
        full = len(cells) == self._width and len(words) > self._width / 2
        return all(map(is_text, words)) and not full

    def _plain_numbers(self, cells: list[str]) -> Floats | None:
        """The fast way, for a full row in which nothing is odd."""
        if len(cells) != self._width:
            return None
        figures = [*cells[:-1], cells[-1] or "nan"]
        for column in self.text_columns:
            figures[column] = "nan"
        joined = ";".join(figures)
        if "_" in joined or (self.decimal == "," and "." in joined):  # Python would accept 1_0
            return None
        if self.decimal == ",":
            figures = joined.replace(",", ".").split(";")
        try:
            return np.array(figures, float) if len(figures) == self._width else None
        except ValueError:
            return None

    def _careful_numbers(self, line: int, cells: list[str]) -> Floats:
        numbers = np.full(self._width, np.nan)
        for column in set(range(self._width)).difference(self.text_columns):
            if (number := to_number(cells[column], self.decimal)) is None:
                self._misprints.setdefault(column, (line, cells[column]))
            else:
                numbers[column] = number
        return numbers


def is_data(cells: list[str]) -> bool:
    """Whether a row has enough numbers, or signs of missing ones, to belong to a table's body."""
    filled = [cell for cell in cells if cell]
    figures = len(list(islice((cell for cell in filled if not is_text(cell)), 3)))
    sparse = 4 * len(filled) <= min(len(cells), 8)
    is_setting = cells[0].endswith("=")
    has_figures = figures >= 3 or 2 * figures >= len(filled)
    return has_figures and not sparse and not is_setting and not all(map(_is_unit, cells))


def _is_unit(cell: str) -> bool:
    return bool(_OTHER_UNIT.fullmatch(cell)) or cell.casefold() in SECONDS or is_voltage(cell)


def _holds_units(cells: list[str]) -> bool:
    """Whether half of a row is units, or any of it a voltage that no lead is named after."""
    filled = [cell for cell in cells if cell]
    has_voltage = any(is_voltage(cell) and len(cell) > 1 for cell in filled)
    return has_voltage or 2 * sum(map(_is_unit, filled)) > len(filled)


def _header(above: list[list[str]], width: int) -> list[Heading] | None:
    """The last full row of names, with the row of units under it."""
    rows = [cells for cells in above if len(cells) >= width - 1 and not any(cells[width:])]
    rows = [[""] * (width - len(cells)) + cells[:width] for cells in rows]  # R omits the first name
    units = rows.pop() if len(rows) > 1 and _holds_units(rows[-1]) else [""] * width
    if not rows or sum(map(bool, rows[-1])) < max(width - 2, min(width, 2)):
        return None  # only titles
    if stated_rate(rows[-1:]):
        return None
    return [Heading.of(name, unit) for name, unit in zip(rows[-1], units, strict=True)]
