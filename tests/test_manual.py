"""The manual says what the source does. `mkdocs build` checks the links within it."""

import re
import tomllib
from pathlib import Path
from typing import get_args

import pytest

from rt.bus.messages import AlarmKind
from rt.cli.compiling import compile_sorter
from scripts.reference.pages import FOLDER, PAGES, renewed

ROOT = Path(__file__).parents[1]


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", PAGES)
def test_the_reference_is_up_to_date(name):
    compile_sorter()
    assert read(FOLDER / name) == renewed(name), "run: python -m scripts.reference"


def test_every_alarm_is_explained():
    source = "".join(map(read, (ROOT / "rt").rglob("*.py")))
    kinds = {*get_args(AlarmKind), *re.findall(r'Alarm\(\s*"(\w+)"', source)}
    assert {"compiling", "hum"} <= kinds <= set(re.findall(r"`(\w+)`", read(FOLDER / "alarms.md")))


def test_the_files_that_the_readme_and_the_source_point_to_exist():
    targets = re.findall(r"\]\(([^)#]+)", read("README.md"))
    for pattern in "config.toml", "rt/**/*.py", "drivers/**/*.py", "bench/**/*.py", "docs/**/*.md":
        for path in ROOT.glob(pattern):
            targets += re.findall(r"\b(?:docs|examples)/[\w/-]+\.(?:md|py)", read(path))
    assert len(targets) > 20
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_the_citation_names_this_release():
    version = tomllib.loads(read("pyproject.toml"))["project"]["version"]
    assert f"\nversion: {version}\n" in read("CITATION.cff")
