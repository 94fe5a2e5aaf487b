"""Biopac AcqKnowledge .acq files, through bioread. The chosen channels are loaded whole."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bioread
import numpy as np

from drivers.files.contents import Blocks, Contents, Track, spans, stated_rate


def read(path: Path) -> Contents:
    tracks = [_track(channel) for channel in bioread.read_headers(str(path)).channels]

    def blocks(indices: Sequence[int]) -> Blocks:
        channels = bioread.read_file(str(path), channel_indexes=list(indices)).channels
        columns = [channels[index].data for index in indices]
        for start, stop in spans(min(map(len, columns)), len(columns)):
            yield np.column_stack([column[start:stop] for column in columns])

    return Contents(format="Biopac", tracks=tracks, blocks=blocks)


def _track(channel: Any) -> Track:
    gain, offset = channel.raw_scale_factor, channel.raw_offset
    counts = channel.dtype.kind == "i"
    return Track(
        label=channel.name,
        rate_hz=stated_rate(channel.samples_per_second),
        unit=channel.units,
        step=abs(gain) if counts else 1.0,
        limits=(offset - 32768 * gain, offset + 32767 * gain) if counts else None,
        length=channel.point_count,
    )
