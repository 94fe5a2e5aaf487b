"""Sort a source block by block: python examples/sort_a_stream.py [FILE]"""

import sys

import drivers
import rt

# A live source works alike: drivers.live_source("lsl:NAME") or drivers.live_source("audio:DEVICE").
source = drivers.FileSource(sys.argv[1]) if sys.argv[1:] else drivers.Simulator(duration_s=3)
rt.warm_up()  # before the source opens, so that no sample waits for the compiler
info = source.open()
sorter = rt.Sorter(info.rate_hz, calibrated=info.channels[0].calibrated)
expected = 0
try:
    while (block := source.read(1.0)) is not None:
        updates = [sorter.skip(block.start - expected), sorter.push(block.samples[:, 0])]
        expected = block.start + len(block.samples)
        for firing in (firing for update in updates for firing in update.firings):
            if firing.unit != rt.UNASSIGNED:
                print(f"{firing.time_s:.4f} s: unit {firing.unit}")
finally:
    source.close()
