"""Draw the manual's figure of the sorter by simulation: python -m bench.accuracy.picture"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from bench.accuracy.scenarios import superpositions
from rt.dsp.conditioner import Conditioner
from rt.dsp.whitening import EMPHASIS
from rt.profiles import NEEDLE
from rt.sorters.templates.online import OnlineSorter, sorting_resampler
from rt.sorters.templates.state import (
    CONFIRMED,
    FIRING,
    HALF,
    SAMPLES_PER_MS,
    SUBSAMPLES,
    WIDTH,
    ms,
)

PATH = Path(__file__).resolve().parents[2] / "docs" / "images" / "algorithm.png"
SHOWN = ms(40)


def main() -> None:
    case = superpositions(0)
    wide = Conditioner(case.rate_hz, NEEDLE).push(case.samples)
    narrow, sorter = sorting_resampler(NEEDLE).push(wide), OnlineSorter(NEEDLE, case.rate_hz)
    firings = [event for event in sorter.push(narrow) if event.kind == FIRING][-60:-10]
    nodes = sorter.state["nodes"][sorter.state["nodes"]["role"] == CONFIRMED]
    white = np.convolve(narrow, np.convolve(sorter.state["whitener"]["taps"], [1, -EMPHASIS]))
    white /= (noise := np.sqrt(sorter.state["segmenter"]["noise"]))

    places = np.array([firing.place for firing in firings])
    start = (
        places[np.argmin(places[2:] - places[:-2])] // SUBSAMPLES - SHOWN // 2
    )  # the closest three
    times_ms, residual = np.arange(SHOWN) / SAMPLES_PER_MS, white.copy()
    figure, rows = plt.subplots(4, figsize=(9, 7), sharex=True, layout="constrained")
    rows[0].plot(times_ms, narrow[start : start + SHOWN], "k", linewidth=1)
    rows[1].plot(times_ms, white[start : start + SHOWN], "k", linewidth=1)
    for firing in firings:
        index = nodes["serial"].tolist().index(firing.serial)
        shape = nodes[index]["template"]["shape"][firing.place % SUBSAMPLES] / noise
        first = firing.place // SUBSAMPLES - HALF
        residual[first : first + WIDTH] -= shape
        span_ms = (first - start + np.arange(WIDTH)) / SAMPLES_PER_MS
        rows[2].plot(span_ms, shape, color=f"C{index}", linewidth=1.5)
    rows[3].plot(times_ms, residual[start : start + SHOWN], "k", linewidth=1)
    titles = ("Conditioned signal", "Whitened", "The templates that explain it", "What is left")
    for row, title in zip(rows, titles, strict=True):
        row.set_title(title, loc="left")
        row.set(xlim=(0, times_ms[-1]), ylabel="µV" if row is rows[0] else "SD of the noise")
        row.spines[["top", "right"]].set_visible(False)
    for row in rows[2:]:
        row.set_ylim(rows[1].get_ylim())
    rows[3].set_xlabel("ms")
    figure.savefig(PATH, dpi=100)


if __name__ == "__main__":
    main()
