"""The computer that a figure was taken on, and what else it was doing."""

import os
import platform
import re
import time
from importlib.metadata import version
from pathlib import Path

import psutil

CHECKOUT = Path(__file__).resolve().parents[2]
CAN_PIN = hasattr(psutil.Process, "cpu_affinity")  # macOS cannot


def describe_machine() -> str:
    """Name the hardware and the software."""
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("muapscope", "numba", "numpy"))
    return (
        f"{model[1] if model else platform.processor()}, {psutil.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB. {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}. "
        f"Qt platform: {os.environ.get('QT_QPA_PLATFORM', 'the display')}."
    )


def pin(process: psutil.Process) -> None:
    """Hold a process, and the threads that it starts from now on, to one core."""
    if CAN_PIN:
        process.cpu_affinity(process.cpu_affinity()[-1:])


class LoadMeter:
    """Watches how busy the computer is, from now on."""

    def __init__(self) -> None:
        self._started_s = time.monotonic()
        self._before_s = _spent_s()

    def describe(self) -> str:
        """Say how many cores were at work, and how many a virtual machine's host withheld."""
        elapsed_s = time.monotonic() - self._started_s
        busy, own, withheld = (
            (now_s - before_s) / elapsed_s
            for now_s, before_s in zip(_spent_s(), self._before_s, strict=True)
        )
        return (
            f"Cores busy: {busy:.2f}, of which {max(busy - own, 0):.2f} outside the benchmark. "
            f"Withheld by a host: {withheld:.2f}."
        )


def _spent_s() -> tuple[float, float, float]:
    system = psutil.cpu_times()
    waiting_s, stolen_s = (getattr(system, name, 0.0) for name in ("iowait", "steal"))
    busy_s = sum(system) - system.idle - waiting_s - stolen_s
    return busy_s, sum(psutil.Process().cpu_times()[:4]), stolen_s
