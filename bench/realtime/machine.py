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
        self._all_s, self._own_s = _worked_s()

    def describe(self) -> str:
        """Say how many cores were busy, and how many with work other than the benchmark's."""
        all_s, own_s = _worked_s()
        elapsed_s = time.monotonic() - self._started_s
        busy, own = (all_s - self._all_s) / elapsed_s, (own_s - self._own_s) / elapsed_s
        return f"Cores busy: {busy:.2f}, of which {max(busy - own, 0):.2f} outside the benchmark."


def _worked_s() -> tuple[float, float]:
    system = psutil.cpu_times()
    idle_s = system.idle + getattr(system, "iowait", 0.0)
    return sum(system) - idle_s, sum(psutil.Process().cpu_times()[:4])
