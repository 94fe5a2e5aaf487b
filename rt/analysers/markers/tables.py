"""markers.csv and clock.csv: what ties an exam to other programs' recordings."""

from pathlib import Path
from typing import ClassVar

from rt.analysers.markers.state import MarkerState
from rt.batch.tables import Tables
from rt.exports.tables import seconds, text_cell, write_table

MARKERS, CLOCK = ("time_s", "marker"), ("time_s", "lsl_offset_s", "by")


class MarkerTables(Tables):
    """Each is written only if it has a row."""

    files: ClassVar = {"markers.csv": b"time_s,marker", "clock.csv": b"time_s,lsl_offset_s"}

    def write(self, folders: dict[str, Path]) -> list[str]:
        if markers := sorted(self.exam.part(MarkerState).markers):
            rows = ((seconds(time_s), text_cell(text)) for time_s, text in markers)
            write_table(self.folder / "markers.csv", MARKERS, rows)
        if offsets := [
            (seconds(one.time_s), f"{one.lsl_offset_s:.6f}", "stamps" if one.stamped else "arrival")
            for one in self.exam.history.clock
        ]:
            write_table(self.folder / "clock.csv", CLOCK, offsets)
        return []
