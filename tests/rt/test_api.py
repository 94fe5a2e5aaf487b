import re
import subprocess
import sys
from pathlib import Path

import pytest

import rt

ROOT = Path(__file__).parents[2]


def test_every_exported_name_is_there_and_documented():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in set(rt.__all__) - {"NEEDLE", "Conditions"}:
        assert name in page
    assert all(getattr(rt, name) is not None for name in rt.__all__)
    with pytest.raises(AttributeError, match="nothing"):
        rt.nothing  # noqa: B018


def test_the_manuals_examples_run():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert len(names["sorting"].units) >= 2
    assert len(names["sorter"].units()) >= 2


def test_the_streaming_example_prints_firings():
    example = ROOT / "examples" / "sort_a_stream.py"
    lines = subprocess.check_output([sys.executable, example], text=True).splitlines()
    assert len(lines) > 100
    assert all(re.fullmatch(r"\d\.\d{4} s: unit \d+", line) for line in lines)


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
