"""Removes the results of an earlier analysis, which would pass for part of a new one."""

import contextlib
from pathlib import Path

from rt.exam.recording.layout import HEADER

OPENING_BYTES = 1000

# A file of the same name may be the user's, so each must also hold this near its start.
_MARKS = {
    "report.html": b"<title>EMG report: ",
    "envelope.csv": b",mvc_percent",
    "surface.csv": b",mvc_percent",
    "contractions.csv": b",mvc_percent",
    "spectrum.csv": b"frequency_hz,ar_db_",
    "templates.csv": b"unit,time_ms,amplitude_",
    "units.csv": b"unit,firings,rate_hz,amplitude_uv,",
    "firings.csv": b"time_s,unit,confidence",
    "live.csv": b"time_s,unit,decided_s,confidence",
}


def remove_results(folder: Path) -> None:
    """Remove muapscope's tables and report, with those of other channels. An exam is left alone."""
    if (folder / HEADER).exists():
        return
    for channel in list(folder.glob("channel-*")):
        if not channel.is_symlink() and _is_ours(channel / "live.csv"):
            remove_results(channel)
            with contextlib.suppress(OSError):  # it holds something else too
                channel.rmdir()
    for name in _MARKS:
        if _is_ours(folder / name):
            (folder / name).unlink()


def _is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return _MARKS[path.name] in file.read(OPENING_BYTES)
