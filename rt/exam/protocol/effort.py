"""What drives the target bar: a force channel if there is one, else the EMG's envelope."""

import math
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drivers.errors import InputError
from drivers.selection import choose_channels
from drivers.source import Block, Source, SourceInfo, drain
from rt.measures.effort import ONSET_RATIO

NO_FORCE = "none"
FORCE_OVER_NOISE = 10.0
FORCE_FRAMES, ENVELOPE_FRAMES = 2, 5  # an envelope flickers, so its bar is smoothed more
FORCE_TOLERANCE, ENVELOPE_TOLERANCE = 0.1, 0.2  # of the target
LEAST_TOLERANCE = 0.03  # of the MVC
MAXIMAL_BAND = (0.8, 2.0)  # few can hold their strongest second for five

_FORCE_LABEL = re.compile(r"(?<![a-z])(force|torque|load[ _-]?cell|dynamometer)", re.IGNORECASE)


class WithForce:
    """A source with the EMG channels asked for and, after them, the force channel if it has one.

    Attributes
    ----------
    force
        That channel's label, once the source is open.
    """

    def __init__(self, source: Source, channels: Sequence[str], force: str | None) -> None:
        self.force: str | None = None
        self._source, self._wanted, self._wanted_force = source, channels, force
        self._columns: list[int] = []

    def open(self) -> SourceInfo:
        """Open the source and find the channels, or raise `InputError`."""
        info = self._source.open()
        labels = [channel.label for channel in info.channels]
        try:
            force = self._find_force(labels)
            chosen = choose_channels(labels, self._wanted or ["all"])
            emg = [column for column in chosen if column not in force]
            if not emg:
                raise InputError("That leaves no channel of EMG. Check --channel and --force.")
        except InputError:
            self._source.close()
            raise
        warnings = info.warnings
        if not self._wanted and len(emg) > 1:
            emg = emg[:1]
            warnings += (f"Using {labels[emg[0]]!r} as the EMG. --channel chooses.",)
        self._columns, self.force = emg + force, labels[force[0]] if force else None
        channels = tuple(info.channels[column] for column in self._columns)
        return replace(info, channels=channels, warnings=warnings)

    def read(self, timeout_s: float) -> Block | None:
        """Return the source's next block, cut down to those channels."""
        block = self._source.read(timeout_s)
        return block and self._chosen(block)

    def drain(self) -> list[Block]:
        """Return the samples that are held back."""
        return list(map(self._chosen, drain(self._source)))

    def close(self) -> None:
        """Close the source."""
        self._source.close()

    def _chosen(self, block: Block) -> Block:
        return Block(block.start, block.samples.take(self._columns, axis=1))

    def _find_force(self, labels: list[str]) -> list[int]:
        if self._wanted_force == NO_FORCE:
            return []
        if self._wanted_force is None:
            return [n for n, label in enumerate(labels) if _FORCE_LABEL.search(label)][:1]
        try:
            return choose_channels(labels, [self._wanted_force])[:1]
        except InputError as error:
            raise InputError(str(error).replace("--channel all", f"--force {NO_FORCE}")) from None


class Effort:
    """Turns frames of force or of the envelope into a smooth effort above rest."""

    def __init__(self, *, force: bool) -> None:
        self._force = force
        self._recent: deque[float] = deque(maxlen=FORCE_FRAMES if force else ENVELOPE_FRAMES)
        self._zero = 0.0
        self.threshold = math.inf  # above this, the muscle is surely at work

    def set_rest(self, frames: Sequence[float]) -> None:
        """Take frames in which the muscle is relaxed."""
        if self._force:
            self._zero = float(np.median(frames))
            self.threshold = FORCE_OVER_NOISE * float(np.std(frames))
        else:
            self.threshold = ONSET_RATIO * float(np.median(frames))
        self._recent.clear()

    def take(self, frame: float) -> tuple[float, float]:
        """Return the effort in a frame, and smoothed. A transducer may pull either way."""
        self._recent.append(effort := abs(frame - self._zero))
        return effort, math.sqrt(np.mean(np.square(self._recent)))

    def band(self, level: float) -> tuple[float, float]:
        """Return the shares of MVC that count as on target, for a level in %."""
        if level >= 100:
            return MAXIMAL_BAND
        share = level / 100
        relative = FORCE_TOLERANCE if self._force else ENVELOPE_TOLERANCE
        tolerance = max(LEAST_TOLERANCE, relative * share)
        return round(share - tolerance, 3), round(share + tolerance, 3)
