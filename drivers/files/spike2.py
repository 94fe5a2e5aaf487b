"""The waveform channels of CED Spike2 .smr files, through neo."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from neo.rawio.spike2rawio import Spike2RawIO

from drivers.files.contents import Blocks, Contents, Track, spans


def read(path: Path) -> Contents:
    reader = Spike2RawIO(str(path), try_signal_grouping=False)  # a stream per channel
    reader.parse_header()
    channels = reader.header["signal_channels"]
    segments = range(reader.segment_count(0))

    def extents(index: int) -> list[tuple[int, int]]:
        """Return the first sample and the length of each stretch between pauses."""
        starts_s = [reader.get_signal_t_start(0, segment, index) for segment in segments]
        return [
            (
                round((start_s - starts_s[0]) * channels[index]["sampling_rate"]),
                int(reader.get_signal_size(0, segment, index)),
            )
            for segment, start_s in zip(segments, starts_s, strict=True)
        ]

    def blocks(indices: Sequence[int]) -> Blocks:
        position = 0
        for segment, own in enumerate(zip(*map(extents, indices), strict=True)):
            first, length = own[0][0], min(length for _, length in own)
            yield max(0, first - position)
            for start, stop in spans(length, len(indices)):
                yield np.hstack([scaled(segment, start, stop, index) for index in indices])
            position = max(first, position) + length

    def scaled(segment: int, start: int, stop: int, index: int) -> np.ndarray:
        counts = reader.get_analogsignal_chunk(0, segment, start, stop, index)
        return reader.rescale_signal_raw_to_float(counts, "float64", index)

    tracks = [_track(channel, sum(extents(index)[-1])) for index, channel in enumerate(channels)]
    pauses = len(segments) - 1
    warnings = [f"The recording pauses {pauses} time(s). Each is treated as a gap."] * bool(pauses)
    return Contents(format="Spike2", tracks=tracks, blocks=blocks, warnings=warnings)


def _track(channel: np.void, length: int) -> Track:
    gain, offset = float(channel["gain"]), float(channel["offset"])
    limits = (offset - 32768 * gain, offset + 32767 * gain)
    return Track(
        label=str(channel["name"]),
        rate_hz=float(f"{channel['sampling_rate']:.9g}"),
        unit=str(channel["units"]).strip(),
        step=abs(gain),
        limits=limits if channel["dtype"] == "int16" else None,
        length=length,
    )
