"""The result files' columns, as the commands really write them for simulated signals."""

import contextlib
import csv
import io
import tempfile
import textwrap
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import drivers
from rt import registry
from rt.analysers.markers.tables import CLOCK, MARKERS
from rt.analysers.spontaneous.tables import GRADES
from rt.batch.tables import Tables
from rt.cli import main

MEANINGS = tomllib.loads(Path(__file__).with_name("columns.toml").read_text(encoding="utf-8"))
_COMMANDS = (
    "analyze needle.npy --rate 20000 --uv-per-unit 1 --out out --no-report",
    "analyze skin.npy --rate 1000 --uv-per-unit 1 --profile surface --out out --no-report",
    "analyze grid.npy later.npy --rate 2048 --uv-per-unit 1 --profile array --force 32 --out out",
    "track out/grid out/later --out out/tracks",
    "study needle.csv --rate 20000 --uv-per-unit 1 --out out/study",
    "study grid.csv --out out/grid-study",
)


def paragraphs() -> Iterator[str]:
    """A column without a meaning is an error. A meaning is given where the column first comes."""
    headers, told = _headers(), set[str]()
    known = set(" ".join([*MEANINGS["columns"], MEANINGS["plain"]["columns"]]).split())
    promised = {name for kind in registry.find("tables", Tables) for name in kind.files}
    if lacking := promised - {name for name, _ in headers} - {"labels.csv"}:
        raise ValueError(f"no command here has written {lacking}")
    for name, header in sorted(headers, key=lambda one: [*MEANINGS["files"]].index(one[0])):
        if name not in told:
            yield f"## {name}"
            yield MEANINGS["files"][name]
        told.add(name)
        yield f"```\n{textwrap.fill(', '.join(header), 100)}\n```"
        if unknown := set(header) - known:
            raise ValueError(f"columns.toml lacks {unknown}, of {name}")
        new = [group for group in MEANINGS["columns"] if set(group.split()) & set(header) - told]
        told.update(" ".join(new).split())
        if new:
            yield "\n".join(["| Column | Means |", "|---|---|", *map(_row, new)])


def _row(group: str) -> str:
    return f"| {', '.join(f'`{one}`' for one in group.split())} | {MEANINGS['columns'][group]} |"


def _headers() -> list[tuple[str, tuple[str, ...]]]:
    """Return each file's columns. One that has others under another profile comes again."""
    found = [("markers.csv", MARKERS), ("clock.csv", CLOCK), ("grades.csv", GRADES)]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        _simulate()
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            for command in _COMMANDS:
                with contextlib.suppress(SystemExit):
                    main(command.split())
        for part in "needle", "grid", "skin", "tracks", "study", "grid-study":
            for path in sorted(Path("out", part).glob("*.csv")):
                names = next(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
                found.append((path.name, tuple(one for one in names if one[0].isalpha())))
    headers, first = [], dict[str, tuple[str, ...]]()
    for name, header in dict.fromkeys(found):
        known = first.setdefault(name, header)
        adds = known != header and set(known) <= set(header)
        headers.append((name, tuple(one for one in header if not (adds and one in known))))
    return headers


def _simulate() -> None:
    np.save("needle.npy", drivers.simulate(4).samples)
    np.save("skin.npy", np.random.default_rng(0).normal(0, 20, 4000))
    samples = drivers.simulate_grid(6, columns=4).samples
    force = np.interp(np.arange(len(samples)) / 2048, [0.5, 2, 4, 5.5], [0, 20, 20, 0])
    for name in "grid", "later":
        np.save(f"{name}.npy", np.column_stack([samples, force]))
    for name, file in ("needle", "needle.npy"), ("grid", "out/grid"):
        Path(f"{name}.csv").write_text(f"file,subject,muscle\n{file},S1,biceps\n", encoding="utf-8")
