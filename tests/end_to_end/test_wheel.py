"""The wheel, installed read-only and run away from the checkout.

To spare CI a second install and a second compilation, it borrows this environment's libraries, and
the user's cache starts with the checkout's machine code.
"""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hatchling.builders.wheel import WheelBuilder
from numba.core.caching import UserWideCacheLocator

from drivers.simulator import simulate

CHECKOUT = Path(__file__).resolve().parents[2]
PACKAGES = ("drivers", "rt")
IS_ROOT = sys.platform == "linux" and os.geteuid() == 0
AS_A_USER = ["setpriv", "--bounding-set=-dac_override"] * IS_ROOT  # else root writes anywhere

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's cache folder")


def files_of(root):
    paths = (path for name in PACKAGES for path in (root / name).rglob("*") if path.is_file())
    return {
        path.relative_to(root)
        for path in paths
        if "__pycache__" not in path.parts and not path.name.startswith(".")
    }


@pytest.fixture
def installed(tmp_path):
    wheel = next(WheelBuilder(str(CHECKOUT)).build(directory=str(tmp_path), versions=["standard"]))
    site = tmp_path / "site"
    options = ["--quiet", "--no-index", "--no-deps", "--no-compile", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, wheel], check=True)
    for code in (CHECKOUT / "rt").rglob("*.nb[ci]"):
        source = site / code.parent.relative_to(CHECKOUT).with_name("__init__.py")
        cache = tmp_path / "cache/numba" / UserWideCacheLocator.get_suitable_cache_subpath(source)
        cache.mkdir(parents=True, exist_ok=True)
        shutil.copy(code, cache)
    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    yield site
    subprocess.run(["chmod", "-R", "u+w", site], check=True)


def test_the_wheel_is_whole_and_runs_from_a_read_only_folder(installed, tmp_path):
    assert files_of(installed) == files_of(CHECKOUT)
    if subprocess.run([*AS_A_USER, "true"]).returncode:
        pytest.skip("root cannot give up its right to write anywhere")
    environment = os.environ | {
        "PYTHONPATH": str(installed),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "QT_QPA_PLATFORM": "offscreen",
    }

    def run(*arguments):
        command = [*AS_A_USER, sys.executable, *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return (done.stdout + done.stderr).decode()

    where = "import os, rt; print(rt.__path__[0], os.access(rt.__path__[0], os.W_OK))"
    assert run("-c", where) == f"{installed / 'rt'} False\n"

    muapscope = installed / "bin" / "muapscope"
    said = run(muapscope, "demo", "--duration=2", "--record=exams", "--publish=tcp://127.0.0.1:*")
    assert "The scope has gone" not in said
    assert len(list(tmp_path.glob("exams/*/report.html"))) == 1

    np.save(tmp_path / "needle.npy", simulate(5).samples)
    run(muapscope, "analyze", "needle.npy", "--rate=20000", "--uv-per-unit=1", "--out=out")
    with (tmp_path / "out/needle/units.csv").open(encoding="utf-8") as units:
        assert len(list(csv.DictReader(units))) >= 2
