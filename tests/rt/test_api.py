import re
import subprocess
import sys
from pathlib import Path

import pytest

import drivers
import rt
from rt.cli.compiling import compile_sorter
from tests.support.engine import PATIENCE_S, engine_process

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("package", [rt, drivers])
def test_all_that_is_exported_loads(package):
    assert all(getattr(package, name) is not None for name in package.__all__)
    with pytest.raises(AttributeError, match="nothing"):
        package.nothing  # noqa: B018


def test_the_manuals_examples_run(tmp_path):
    page = (ROOT / "docs" / "how-to" / "program.md").read_text(encoding="utf-8")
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
