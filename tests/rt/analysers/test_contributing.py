"""The manual's analyser, as a new folder and one name in a list."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from drivers.simulator import simulate
from rt.cli.compiling import compile_sorter
from rt.exam.recording.reader import find_exam
from tests.support.engine import rows

PAGE = Path(__file__).parents[3] / "docs" / "how-to" / "extend.md"
LISTED = """
import dataclasses, rt.analysers, rt.profiles as p
rt.analysers.__path__.append(".")
p.NEEDLE = dataclasses.replace(p.NEEDLE, analysers=("peaks", *p.NEEDLE.analysers))
p.PROFILES["needle"] = p.NEEDLE
"""
DEMO = """
from rt.cli import main
main("demo --headless --speed max --duration 3 --record exams --publish tcp://127.0.0.1:*".split())
"""
SCOPE = """
from PySide6.QtCore import QSettings
from rt.bus import codec
from rt.scope.app import start_qt
from rt.scope.link import Link
from rt.scope.window import Window
start_qt()
window = Window(Link("tcp://127.0.0.1:9"), QSettings("scope.ini", QSettings.Format.IniFormat))
window.link.engine.take(codec.decode([b"peak", b'{"version":1,"channel":"a","peak":7}']), 0)
next(control.keys["F9"] for control in window.pages.controls if "F9" in control.keys)()
window.pages.refresh()
print(window.pages.current.table.rows)
"""


def test_it_reaches_the_exam_the_tables_the_report_and_the_scope(tmp_path):
    (folder := tmp_path / "peaks").mkdir()
    files = re.findall(r"```python\n# (\S+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    for name, code in [("__init__.py", ""), *files]:
        (folder / name).write_text(code, encoding="utf-8")
    compile_sorter()

    def run(code):
        command, env = [sys.executable, "-c", LISTED + code], {"QT_QPA_PLATFORM": "offscreen"}
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | env, text=True)

    run(DEMO)
    exam, true = find_exam(tmp_path / "exams"), np.abs(simulate(3).samples).reshape(3, -1).max(1)
    np.testing.assert_allclose([float(row["peak"]) for row in rows(exam / "peaks.csv")], true, 1e-5)
    assert f"The largest was {true.max():.0f}." in (exam / "report.html").read_text("utf-8")
    assert run(SCOPE) == "[(('a', '7'), False)]\n"
