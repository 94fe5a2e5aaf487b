"""Split a line into cells, and read the number in a cell."""

import csv
import math
import re
import unicodedata
from typing import NamedTuple

_MISSING = frozenset(["", "na", "n/a", "null", "none", "-", "--", "?", "."])
_CLOCK = re.compile(
    r"(?:\d{1,4}[-./]\d\d?[-./]\d{1,4}[ T]+)?(?:(\d+):)?(\d\d?):(\d\d(?:\.\d+)?)"
    r"(?: ?[AP]M)?(?:Z| ?[+-]\d\d:?\d\d)?"
)
_TOUCHING = re.compile(r"([.,]\d+(?:[eE][+-]\d\d)?)-(?=\d)")  # full fixed-width fields
_SPACES_IN_NUMBER = re.compile("(?<=\\d)[ '\u2019](?=\\d{3}(?!\\d))")
_ACCOUNTING = re.compile(r"^(?:\(([\d.]+)\)|([\d.]+)-)$")  # negatives as spreadsheets may show them
_TWO_MARKS = re.compile(r"[-+−]?\d{1,3}(?:(?:,\d{3})+\.|(?:\.\d{3})+,)\d+")  # 1,234.5 or 1.234,5
_COMMENT_STARTS = ("#", "%", "//", "```")
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


class Dialect(NamedTuple):
    """How a table is written. A comma in a number is its decimal mark, unless it is `grouping`."""

    separator: str
    grouping: str = ""

    def split(self, line: str) -> list[str]:
        if self.separator == " ":
            line = _TOUCHING.sub(r"\1 -", line.replace("\t", " ")).strip()
        if '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
                return [cell.strip() for cell in cells]
            except csv.Error:
                pass
        if self.separator == " ":
            return line.split()
        return [cell.strip() for cell in line.split(self.separator)]

    def number(self, cell: str) -> float | None:
        """Return a cell's value: NaN if marked missing, seconds for a clock, None for text."""
        plain = (cell.replace(self.grouping, "") if self.grouping else cell).replace(",", ".")
        try:
            return None if "_" in plain else float(plain)
        except ValueError:
            pass
        plain = unicodedata.normalize("NFKC", plain).partition("#")[0].strip(" '")
        plain = _ACCOUNTING.sub(r"-\1\2", plain.replace("−", "-").replace("–", "-"))
        if plain.lower() in _MISSING:
            return math.nan if cell != "#" else None
        if len(plain) > 64 or plain[0].isalpha():
            return None
        if not self.grouping and _TWO_MARKS.fullmatch(cell):
            return float(plain.replace(".", "", plain.count(".") - 1))
        if clock := _CLOCK.fullmatch(plain):
            return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3])
        try:
            return float(_SPACES_IN_NUMBER.sub("", plain))
        except ValueError:
            return None

    def holds_number(self, cell: str) -> bool:
        value = self.number(cell)
        return value is not None and not math.isnan(value)


def is_comment(line: str) -> bool:
    """Whether a line is a comment. A spreadsheet's #N/A or #VALUE! is a missing value instead."""
    text = line.lstrip(' \t"')
    return text.startswith(_COMMENT_STARTS) and not re.match(r"#(N/[AVD]|[A-Z/0]+[!?])", text)
