"""Lets acquisition go first, where it shares a processor with drawing."""

import os
import sys
from contextlib import suppress

from PySide6.QtCore import QThread

NICER_BY = 5  # which still leaves a quarter of a contested core, enough to show an alarm


def give_way() -> None:
    """Lower the priority of the calling thread and, on Linux, of those that it starts later."""
    if sys.platform == "linux":  # where Qt's priorities do nothing
        with suppress(OSError):  # a sandbox may forbid it
            os.nice(NICER_BY)
            # Niceness alone would still let a waking frame interrupt the engine.
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    else:
        QThread.currentThread().setPriority(QThread.Priority.LowPriority)
