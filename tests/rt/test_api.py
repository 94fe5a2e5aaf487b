import re
import subprocess
import sys
from pathlib import Path

import pytest

import rt
from rt.cli.compiling import compile_sorter
from tests.support.engine import PATIENCE_S, engine_process

ROOT = Path(__file__).parents[2]


def test_every_exported_name_is_there_and_documented():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in rt.__all__:
        assert name in page
    assert all(getattr(rt, name) is not None for name in rt.__all__)
    with pytest.raises(AttributeError, match="nothing"):
        rt.nothing  # noqa: B018


def test_the_manuals_examples_run(tmp_path):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = {}
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    compile_sorter()
    with engine_process("demo", "--headless", cwd=tmp_path) as engine:
        engine.watcher.status()
        code = code.replace("timeout_s=1", f"timeout_s={PATIENCE_S}")
        exec(code.replace("tcp://127.0.0.1:5570", engine.endpoint), names)
    assert names["reply"].ok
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
