"""labels.csv: `file,subject,label` and optionally `level`, one row for each recording."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from drivers.errors import InputError
from drivers.text import open_text, read_text

MIN_SUBJECTS = 3  # in each class


@dataclass
class Subject:
    """One person, and their recordings with the effort of each in % of MVC."""

    name: str
    label: str
    files: list[tuple[Path, float | None]] = field(default_factory=list)

    @property
    def levels(self) -> list[float]:
        """The distinct levels of effort that were recorded."""
        return sorted({level for _, level in self.files if level is not None})


def read_labels(path: Path, *, labelled: bool = True) -> list[Subject]:
    """Read the table, whose files count from its own folder, or raise `InputError`."""
    subjects: dict[str, Subject] = {}
    seen: dict[Path, int] = {}
    missing = []
    for line, row in _rows(path, ("file", "subject", "label") if labelled else ("file", "subject")):
        place = f"{path}, line {line}"
        label = row.get("label", "") if labelled else ""
        subject = subjects.setdefault(name_key(row["subject"]), Subject(row["subject"], label))
        if subject.name != row["subject"]:
            raise InputError(
                f"{place}: are {subject.name!r} and {row['subject']!r} one subject? "
                "Spell them alike, or give them plainly different names."
            )
        if subject.label != label:
            raise InputError(
                f"{place}: subject {subject.name} is both {subject.label!r} and {label!r}. "
                "Give each subject one label."
            )
        file = path.parent / row["file"].replace("\\", "/")
        if not file.exists():
            missing.append(row["file"])
        elif seen.setdefault(file.resolve(), line) != line:
            earlier = seen[file.resolve()]
            raise InputError(f"{place}: {row['file']} is on line {earlier} too. List it once.")
        subject.files.append((file, _level(row.get("level", ""), place)))
    if missing:
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        raise InputError(
            f"{path}: no such file: {', '.join(missing[:5])}{more}. "
            "Give each path from the folder of this table."
        )
    if not subjects:
        raise InputError(f"{path}: the table lists no recordings. Add one row for each.")
    return list(subjects.values())


def name_key(name: str) -> str:
    """Return what is the same in two spellings of a subject's name: P 01 and p01."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def is_table(path: Path) -> bool:
    """Tell a table of recordings from a recording, which may be a CSV file too."""
    if not path.is_file() or path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    with open_text(path) as file:
        return {"file", "subject"} <= set(re.findall(r"\w+", file.readline(1000).lower()))


def pool_labels(subjects: Sequence[Subject], against: str) -> None:
    """Make two classes: one label, and all the others together."""
    labels = sorted({subject.label for subject in subjects})
    if against not in labels:
        raise InputError(f"No subject is labelled {against!r}. The labels: {', '.join(labels)}.")
    for subject in subjects:
        subject.label = against if subject.label == against else f"not {against}"


def check_classes(subjects: Sequence[Subject]) -> None:
    """Refuse a table with too few classes, or too few subjects, to learn from."""
    counts = Counter(subject.label for subject in subjects)
    if len(counts) < 2:
        raise InputError(f"Every subject is {subjects[0].label!r}. Add subjects of another class.")
    if few := [f"{label!r} has {n}" for label, n in sorted(counts.items()) if n < MIN_SUBJECTS]:
        raise InputError(
            f"Too few subjects: {', '.join(few)}. Each class needs at least {MIN_SUBJECTS}."
        )


def check_apart(training: Sequence[Subject], test: Sequence[Subject]) -> None:
    """Refuse a test table with other classes than the training table, or with its subjects."""
    classes = [sorted({subject.label for subject in side}) for side in (training, test)]
    if classes[0] != classes[1]:
        raise InputError(
            f"The training classes are {', '.join(classes[0])}, but the test classes are "
            f"{', '.join(classes[1])}. Use the same labels in both tables."
        )
    names = {name_key(subject.name) for subject in training}
    files = {file.resolve() for subject in training for file, _ in subject.files}
    for subject in test:
        shares_a_file = any(file.resolve() in files for file, _ in subject.files)
        if name_key(subject.name) in names or shares_a_file:
            raise InputError(
                f"Subject {subject.name}, or a file of theirs, is in both tables. "
                "Take them out of one, or rename them if they are two people."
            )


def check_levels(subjects: Sequence[Subject]) -> None:
    """Refuse a subject who was not recorded at the same levels of effort as most."""
    levels = Counter(tuple(subject.levels) for subject in subjects).most_common(1)[0][0]
    for subject in subjects:
        unstated = any(level is None for _, level in subject.files)
        if subject.levels != list(levels) or (levels and unstated):
            raise InputError(
                f"Subject {subject.name} has the levels {_listed(subject.levels)}, but these "
                f"features need {_listed(levels)} of everyone. Give each recording its `level`."
            )


def _listed(levels: Sequence[float]) -> str:
    return f"[{', '.join(f'{level:g}' for level in levels)}]"


def _rows(path: Path, required: Sequence[str]) -> list[tuple[int, dict[str, str]]]:
    text = read_text(path).lstrip("\n")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not CSV ({error}).") from None
    header = [name.lower() for name in lines[0][1]] if lines else []
    if absent := [name for name in required if name not in header]:
        raise InputError(
            f"{path}: no column {', '.join(absent)}. Begin with the line {','.join(required)}"
        )
    rows = [(n, dict(zip(header, cells, strict=False))) for n, cells in lines[1:] if any(cells)]
    for line, row in rows:
        if empty := [name for name in required if not row.get(name)]:
            raise InputError(f"{path}, line {line}: the {empty[0]} is empty. Fill it in.")
    return rows


def _level(text: str, place: str) -> float | None:
    if not text:
        return None
    try:
        level = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        level = math.nan
    if not 0 < level < math.inf:
        raise InputError(f"{place}: the level {text!r} is no effort. Give % of MVC, such as 30.")
    return level
