"""Wall time of `analyze` at ten times the length, at ten times the files, and on every core."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from bench.realtime.processes import MUAPSCOPE
from bench.realtime.report import Result, Row
from bench.realtime.signals import WAV_OPTIONS, patient, save_wav

TIMES = 10
LINEAR = 1.15 * TIMES  # allows for the noise in two timings


def _analyze_s(files: list[Path], jobs: int = 1) -> float:
    options = [*WAV_OPTIONS, "--out", "results", "--jobs", str(jobs)]
    command = [sys.executable, *MUAPSCOPE, "analyze", *map(str, files), *options]
    before_s = time.perf_counter()
    subprocess.run(command, cwd=files[0].parent, capture_output=True, check=True)
    return time.perf_counter() - before_s


def run(*, quick: bool) -> Result:
    length_s, cores = 20 if quick else 120, min(psutil.cpu_count() or 1, TIMES)
    samples = patient(TIMES * length_s)
    with tempfile.TemporaryDirectory() as folder:
        brief, one, long = (Path(folder, f"{name}.wav") for name in ("brief", "one", "long"))
        save_wav(brief, samples[:1000])
        save_wav(one, samples[: len(samples) // TIMES])
        save_wav(long, samples)
        many = [Path(shutil.copy(one, Path(folder, f"{number}.wav"))) for number in range(TIMES)]
        start_s, one_s = (min(_analyze_s([path]) for _ in range(2)) for path in (brief, one))
        long_s, many_s, parallel_s = _analyze_s([long]), _analyze_s(many), _analyze_s(many, cores)
    work_s = one_s - start_s
    rows = [
        Row("Start-up", start_s, "s"),
        Row(f"One file of {length_s} s, less start-up", work_s, "s"),
        Row("Ten times the length", (long_s - start_s) / work_s, "× as long", at_most=LINEAR),
        Row("Ten files", (many_s - start_s) / work_s, "× as long", at_most=LINEAR),
        Row(f"Ten files with `--jobs {cores}`", many_s / parallel_s, "× as fast"),
    ]
    return Result("muapscope's simulator", rows)
