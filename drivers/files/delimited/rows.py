"""Turn the lines of a table into blocks of numbers."""

import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.files.delimited.cells import Dialect, is_comment
from drivers.files.delimited.layout import MAX_LINE_CHARACTERS, Layout, line_batches

_COMPARED_ROWS = 200


class Rows:
    """One pass over a table. Afterwards, `warnings` tells what was wrong with it."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path = path
        self._layout = layout
        self._header = set(layout.header)
        self._first_fault: tuple[int, str] | None = None  # its line and text
        self._faults = 0
        self._faults_within = 0  # those with numbers below them: the rest are a footer
        self._blanks_are_samples = not (layout.clocked or layout.spaced)
        self._cut_short = False

    @property
    def warnings(self) -> list[str]:
        found = ["The file is cut short within its last line. Reading what is there."]
        found *= self._cut_short
        if self._first_fault and self._faults_within:
            line, text = self._first_fault
            found.append(
                f"{self._faults_within} line(s) lack numbers where others have them, first line "
                f"{line}: {text[:40]!r}. Such values count as missing."
            )
        return found

    def __iter__(self) -> Iterator[NDArray[np.float64]]:
        seen = 0
        recent: list[str] = []
        batches = line_batches(self._path)
        following = next(batches, None)
        while (batch := following) is not None:
            following = next(batches, None)
            skipped = max(0, len(self._layout.header) - seen)
            lines = batch[skipped:]
            if following is None and lines:
                lines = [self._whole_part(lines[0], recent)]
            block = self._parse_quickly(lines)
            if block is None:
                block = self._parse_cell_by_cell(lines, seen + skipped + 1)
            seen += len(batch)
            recent = (recent + lines[-_COMPARED_ROWS:])[-_COMPARED_ROWS:]
            if len(block):
                yield block

    def _parse_quickly(self, lines: list[str]) -> NDArray[np.float64] | None:
        separator, grouping = self._layout.dialect
        text = "\n".join(lines)
        if grouping or '"' in text or "#" in text or "%" in text or "//" in text:
            return None
        if separator != "," and "," in text:
            lines = text.replace(",", ".").split("\n")
        try:
            with warnings.catch_warnings(action="ignore"):  # of lines that are all blank
                block = np.loadtxt(
                    lines,
                    delimiter=separator.strip(" ") or None,
                    usecols=self._layout.columns,
                    comments=None,
                    ndmin=2,
                )
        except ValueError:
            return None
        if separator == "," and text.count(",") > len(block) * (len(self._layout.first_row) - 1):
            return None
        if len(block) < len(lines) and self._blanks_are_samples:
            return None
        if len(block):
            self._faults_within = self._faults
        return block

    def _parse_cell_by_cell(self, lines: list[str], first_line: int) -> NDArray[np.float64]:
        dialect, columns = self._layout.dialect, self._layout.columns
        rows: list[list[float | None]] = []
        split = list(map(dialect.split, lines))
        unplaced = self._unplaced(split)
        for place, (line, cells) in enumerate(zip(lines, split, strict=True)):
            blank = not any(cells) and line.strip() != '""'  # which is how pandas writes NaN
            if is_comment(line) or (blank and not self._blanks_are_samples):
                continue
            cells += [""] * (columns[-1] + 1 - len(cells))
            values = [dialect.number(cells[c]) if cells[c] else math.nan for c in columns]
            if place in unplaced:
                values = [values[0] if self._layout.indexed else None] + [None] * len(values[1:])
            if not blank and None not in values and not self._overflows(cells):
                self._faults_within = self._faults
            elif not blank and line in self._header:
                continue
            else:
                self._faults += 1
                self._first_fault = self._first_fault or (first_line + place, line)
                if self._layout.clocked and all(v is None or v != v for v in values):
                    continue  # a remark, not a sample
                if values[0] is None or None not in values:  # such as "Mean, 0.3"
                    values = [None] * len(columns)
            rows.append(values)
        return np.array(rows, float).reshape(-1, len(columns))

    def _unplaced(self, rows: list[list[str]]) -> set[int]:
        """Return the short rows among full ones: spaces do not show which cell is empty."""
        if self._layout.dialect.separator != " ":
            return set()
        short = [len(cells) < self._layout.width for cells in rows]
        end = max((place for place, is_short in enumerate(short) if not is_short), default=0)
        return {place for place in range(end) if short[place] and rows[place]}

    def _overflows(self, cells: list[str]) -> bool:
        """Whether a row has numbers beyond the table, as when a decimal comma splits a cell."""
        beyond = cells[max(len(self._layout.first_row), self._layout.columns[-1] + 1) :]
        return self._layout.dialect.separator == "," and any(map(str.isdigit, beyond))

    def _whole_part(self, line: str, above: list[str]) -> str:
        """Return an unterminated last line, or nothing if it looks cut off."""
        dialect, columns = self._layout.dialect, self._layout.columns
        cells = dialect.split(line)
        rows = [row for row in map(dialect.split, above) if any(row)]
        if not any(cells) or not rows or is_comment(line) or line.lstrip(' "')[:1].isalpha():
            return line
        last = len(cells) - 1
        self._cut_short = last < columns[-1] and all(len(row) > len(cells) for row in rows)
        if last in columns and all(len(r) > last and dialect.holds_number(r[last]) for r in rows):
            self._cut_short |= _is_stump(cells[last], [row[last] for row in rows], dialect)
        return "" if self._cut_short else line


def _is_stump(cell: str, above: list[str], dialect: Dialect) -> bool:
    """Whether a cell looks like only the start of a number such as those above it."""
    value = dialect.number(cell)
    if value is None or cell in ("", "-"):
        return True
    decimals = {_decimals(other) for other in above}
    if len(above) >= 16 and len(decimals) == 1 and _decimals(cell) < decimals.pop():
        return True
    values = [dialect.number(other) or 0.0 for other in above]
    far = abs(value - (min(values) + max(values)) / 2) > 2 * (max(values) - min(values))
    short = len(cell.lstrip("-")) < min(len(other.lstrip("-")) for other in above)
    return len(above) > 1 and far and (short or "e" in "".join(above).lower())


def _decimals(cell: str) -> int:
    """Count the characters from a number's decimal mark on."""
    return len(re.sub(r"^[^.,]*", "", cell))


def read_sideways(path: Path, layout: Layout) -> tuple[list[str], NDArray[np.float64]]:
    """Return the names and the samples of a table with one line per channel."""
    lines: list[str] = []
    for batch in line_batches(path):
        lines += batch
        if sum(map(len, lines)) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"with a line per channel, the limit is {MAX_LINE_CHARACTERS:,} characters. "
                "Save one sample per line."
            )
    dialect, names, channels = layout.dialect, [], []
    for line in lines[len(layout.header) :]:
        cells = [] if is_comment(line) else dialect.split(line)
        if sum(map(bool, cells)) >= 16:
            names.append(cells.pop(0) if dialect.number(cells[0]) is None else "")
            channels.append(np.array([dialect.number(cell) for cell in cells], float))
    table = np.full((max(map(len, channels)), len(channels)), np.nan)
    for column, channel in enumerate(channels):
        table[: len(channel), column] = channel
    return names, table
