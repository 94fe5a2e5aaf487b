"""The second tutorial's commands and code, as they stand in the manual."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pandas as pd

from tests.support.engine import checker, run

ROOT = Path(__file__).parents[2]


def test_it_leads_from_the_real_grid_to_a_table_and_a_figure(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    shutil.copy(shared / "data" / "arrays" / "vastus_lateralis.mat", tmp_path)
    page, names = (ROOT / "docs" / "tutorials" / "grid.md").read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "python":
            exec(code, names)
        else:
            assert [run(*shlex.split(line)[1:]) for line in code.splitlines()] == [0] * code.count(
                "\n"
            )
    table = names["table"]
    assert len(table) > 25 and table.recruitment.between(0, 27).sum() > 25
    assert table.recruitment.corr(table.plateau_rate_hz) < -0.6
    assert 1 < table.delta_f_hz.median() < 6 and (tmp_path / "rates.png").stat().st_size > 10_000
    study = pd.read_csv("study/unit_contractions.csv")
    assert study[study.visits_tracked == 2].unit_id.nunique() > 0.8 * len(table)
    example = checker("python"), "-I", ROOT / "examples" / "on_to_openhdemg.py"
    said = subprocess.check_output([*example, "edited.json", "8", "25"], text=True)
    delta, _, beta = map(float, re.findall(r"a: (\S+)", said))
    assert delta > beta  # the common drive is slow
