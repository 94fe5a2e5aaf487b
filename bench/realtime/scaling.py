"""Wall time of `analyze` at ten times the length, at ten times the files, and on every core."""

import shutil
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from bench.realtime.processes import MUAPSCOPE, started
from bench.realtime.report import Result, Row
from bench.realtime.signals import WAV_OPTIONS, patient, save_wav

TIMES = 10
LINEAR = 1.15 * TIMES  # allows for the noise in two timings


class _Cost(NamedTuple):
    wall_s: float
    memory_mb: float


def _analyze(files: list[Path], jobs: int = 1) -> _Cost:
    options = [*WAV_OPTIONS, "--out", "results", "--jobs", str(jobs)]
    before_s = time.perf_counter()
    with started(*MUAPSCOPE, "analyze", *map(str, files), *options) as child:
        memory_mb = child.finish()
        return _Cost(time.perf_counter() - before_s, memory_mb)


def run(*, quick: bool) -> Result:
    length_s, cores = 20 if quick else 180, min(psutil.cpu_count() or 1, TIMES)
    samples = patient(TIMES * length_s)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.wav") for name in ("brief", "one", "long")]
        for path, count in zip(paths, (1000, len(samples) // TIMES, len(samples)), strict=True):
            save_wav(path, samples[:count])
        copies = [Path(shutil.copy(paths[1], Path(folder, f"{n}.wav"))) for n in range(TIMES)]
        start, one = (min(_analyze([path]) for _ in range(3)) for path in paths[:2])
        long, many, parallel = _analyze(paths[2:]), _analyze(copies), _analyze(copies, cores)
    one_s, long_s, many_s = (cost.wall_s - start.wall_s for cost in (one, long, many))
    rows = [
        Row("Start-up", start.wall_s, "s"),
        Row(f"One file of {length_s} s, less start-up", one_s, "s"),
        Row("Ten times the length", long_s / one_s, "× as long", at_most=LINEAR),
        Row("Ten files", many_s / one_s, "× as long", at_most=LINEAR),
        Row(f"Ten files with `--jobs {cores}`", many.wall_s / parallel.wall_s, "× as fast"),
        Row("Memory for one file", one.memory_mb, "MB"),
        Row("Memory at ten times the length", long.memory_mb, "MB"),
    ]
    return Result("muapscope's simulator", rows)
