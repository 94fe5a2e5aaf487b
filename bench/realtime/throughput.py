"""Speed of the live sorter on one core in 10 ms blocks, beside MountainSort5 on whole records."""

import time
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

from bench.accuracy.peers import mountainsort
from bench.realtime.report import Curves, Result, Row
from bench.realtime.signals import Folders, Signal, sorter_records
from rt import Sorter

TARGET_RATIO = 10
PEER_HIGHPASS_HZ = 1000


def sort_live(record: Signal) -> None:
    """Push a record through a new sorter, block by block."""
    sorter = Sorter(record.rate_hz)
    for block in record.blocks():
        sorter.push(block)


def cost_s(sort: Callable[[Signal], object], record: Signal) -> float:
    """Return the processor time that a sorter takes."""
    before_s = time.process_time()
    sort(record)
    return time.process_time() - before_s


def run(*, quick: bool, folders: Folders) -> Result:
    name, records = sorter_records(folders, quick=quick)
    sorters: dict[str, Callable[[Signal], object]] = {"muapscope": sort_live}
    if find_spec("mountainsort5"):
        sorters["MountainSort5"] = lambda record: mountainsort(*record, PEER_HIGHPASS_HZ)
    for sort in sorters.values():
        sort(records[0])  # whatever it loads on first use is not counted
    with threadpool_limits(1):
        costs_s = np.array([[cost_s(sort, x) for sort in sorters.values()] for x in records]).T
    lengths_s = np.array([record.length_s for record in records])
    speeds = lengths_s.sum() / costs_s.sum(axis=1)
    rows = [Row(who, speed, "× real time") for who, speed in zip(sorters, speeds, strict=True)]
    if len(speeds) > 1:
        rows.append(Row("Ratio", speeds[0] / speeds[1], "×", at_least=TARGET_RATIO))
    else:
        name += " (for MountainSort5, install the `bench` extra)"
    numbers = np.arange(len(records)) + 1
    lines = {who: (numbers, lengths_s / each) for who, each in zip(sorters, costs_s, strict=True)}
    return Result(name, rows, [Curves("Record", "× real time", lines)])
