"""The maximal voluntary contraction (MVC): the RMS of its strongest second, for each channel."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.source import Block, Channel
from rt.bus.findings import LEVEL_S, Level
from rt.exam.events import Segment, block_end
from rt.exam.feeds.tape import open_tape
from rt.exam.recipe import Recipe
from rt.exam.surface.gauge import Gauge
from rt.measures.effort import mvc_level

LOOK_BACK_S = 10.0
CLIPPED = (
    "--mvc {}: {!r} clips, so its MVC is too low and the shares of it too high. "
    "Record the MVC again with a lower gain."
)


def strongest_second(levels: Sequence[Level]) -> float | None:
    """Return the RMS of the strongest second of an envelope in which nothing is missing."""
    frames: list[float] = []
    for before, level in zip([None, *levels], levels, strict=False):
        if before and level.time_s - before.time_s > 1.5 * LEVEL_S:
            frames.append(math.nan)
        frames.append(level.rms)
    return mvc_level(frames, 1 / LEVEL_S)


@dataclass(frozen=True)
class GivenMvc:
    """The values of --mvc: each a number, LABEL=number, or a recording to be read as given."""

    texts: Sequence[str] = ()
    rate_hz: float | None = None
    uv_per_unit: float | None = None

    def of(self, channels: Sequence[Channel], recipe: Recipe) -> tuple[dict[str, float], list[str]]:
        """Return the MVC of each channel that has one, and warnings. Or raise `InputError`."""
        if self.texts and recipe.profile.name != "surface":
            raise InputError("--mvc is for surface EMG: give --profile surface too.")
        channels = recipe.emg(channels)
        labels = [channel.label for channel in channels]
        found: dict[str, float] = {}
        warnings = []
        for text in self.texts:
            label, _, number = text.rpartition("=")
            try:
                rms = float(number)
            except ValueError:
                recorded, clipped = self._from_recording(Path(text), channels, recipe)
                found |= recorded
                warnings += [CLIPPED.format(text, name) for name in labels if name in clipped]
                continue
            if not 0 < rms < math.inf:
                raise InputError(f"--mvc {text}: give the RMS of the MVC, a number above 0.")
            if label not in labels and (label or len(labels) > 1):
                raise InputError(
                    f"--mvc {text}: name one of the channels, as in --mvc '{labels[0]}={number}'."
                )
            found[label or labels[0]] = rms
        return found, warnings

    def _from_recording(
        self, path: Path, channels: Sequence[Channel], recipe: Recipe
    ) -> tuple[dict[str, float], set[str]]:
        try:
            levels, clipped = self._envelopes(path, channels, recipe)
        except InputError as error:
            raise InputError(f"--mvc {path}: {error}") from None
        found = {}
        for channel in channels:
            if not (rms := strongest_second(levels[channel.label, channel.calibrated])):
                scale = "in µV" if channel.calibrated else "uncalibrated"
                raise InputError(
                    f"--mvc {path}: it holds no whole second of {channel.label!r}, {scale}. "
                    "Record the MVC with the same channel and scale."
                )
            found[channel.label] = rms
        return found, clipped

    def _envelopes(
        self, path: Path, channels: Sequence[Channel], recipe: Recipe
    ) -> tuple[defaultdict[tuple[str, bool], list[Level]], set[str]]:
        """Return the envelopes by label and by whether they are in µV, and the labels that clip."""
        from rt.dsp.conditioner import Conditioner
        from rt.dsp.quality import QualityMonitor

        labels = [channel.label for channel in channels]
        tape = open_tape(path, channels=labels, rate_hz=self.rate_hz, uv_per_unit=self.uv_per_unit)
        levels: defaultdict[tuple[str, bool], list[Level]] = defaultdict(list)
        clipped = set()
        rate_hz, expected = recipe.profile.rate_hz, None
        for item in tape.play(lambda source: source):
            if isinstance(item, Segment):
                segment, expected = item, None
                monitors = [QualityMonitor(item.rate_hz, one.limits) for one in item.channels]
            elif isinstance(item, Block) and len(item.samples):
                if item.start != expected:
                    start_s, given = segment.time_s(item.start), 0
                    chains = [
                        (Conditioner(segment.rate_hz, recipe.profile, recipe.mains_hz), gauge)
                        for gauge in (Gauge(rate_hz, start_s) for _ in segment.channels)
                    ]
                expected, signal = block_end(item), np.empty(0, np.float32)
                for channel, (conditioner, gauge), monitor, samples in zip(
                    segment.channels, chains, monitors, item.samples.T, strict=True
                ):
                    monitor.push(samples)
                    if "clipping" in monitor.flaws():
                        clipped.add(channel.label)
                    signal = conditioner.push(samples)
                    found = gauge.push(start_s + given / rate_hz, signal)
                    levels[channel.label, channel.calibrated] += found
                given += len(signal)
        return levels, clipped
