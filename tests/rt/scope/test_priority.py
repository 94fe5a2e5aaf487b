import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from rt.scope.priority import NICER_BY, give_way


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's scheduler")
def test_a_thread_that_gives_way_is_nicer_and_never_interrupts_on_waking():
    def lowered():
        give_way()
        return os.nice(0), os.sched_getscheduler(0)

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(lowered).result() == (min(os.nice(0) + NICER_BY, 19), os.SCHED_BATCH)
