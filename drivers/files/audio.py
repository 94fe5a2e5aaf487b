"""WAV, FLAC and the other formats of libsndfile. Full scale is 1, as on a sound card."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile

from drivers.errors import InputError
from drivers.files.contents import BLOCK_VALUES, Blocks, Contents, Track, cut_short

_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_LOSSLESS = ("PCM", "FLOAT", "DOUBLE", "ALAC")
_UNKNOWN_SIZE = 0xFFFF_FFFF


def read(path: Path) -> Contents:
    info = soundfile.info(path)
    bits = _BITS.get(info.subtype)
    limits = (-1.0, 1 - 2.0 ** (1 - bits)) if bits else None
    length = info.frames if info.frames < 2**62 else None  # a streamed FLAC states none
    track = Track(label="", rate_hz=info.samplerate, limits=limits, length=length)
    warnings = []
    if promised := _frames_promised(path, info.frames):
        warnings.append(cut_short(info.frames, promised))
    if not info.subtype.startswith(_LOSSLESS):
        warnings.append(f"{info.subtype_info} is lossy compression, which distorts MUAPs.")

    def blocks(indices: Sequence[int]) -> Blocks:
        count = 0
        # The block in which a damaged FLAC breaks off is lost, so it is read again in small ones.
        for frames in (BLOCK_VALUES // info.channels, 64):
            with suppress(soundfile.LibsndfileError), soundfile.SoundFile(path) as file:
                if count:
                    file.seek(count)
                while len(block := file.read(frames, always_2d=True)):
                    count += len(block)
                    yield np.take(block, indices, axis=1)
                break
        if not count:
            raise InputError("none of its samples can be decoded. Copy or export it again.")
        if length and count < length:
            warnings.append(cut_short(count, length))

    name = f"{info.format}, {info.subtype_info}"
    return Contents(format=name, tracks=[track] * info.channels, blocks=blocks, warnings=warnings)


def _frames_promised(path: Path, found: int) -> int | None:
    """Return the length in a WAV's header if it is more than was found: libsndfile hides it."""
    with path.open("rb") as file:
        if file.read(12)[:4] != b"RIFF":
            return None
        frame_bytes = 0
        while len(chunk := file.read(8)) == 8:
            name, size = struct.unpack("<4sI", chunk)
            if name == b"data":
                promised = size // frame_bytes if frame_bytes and size != _UNKNOWN_SIZE else 0
                return promised if promised > found else None
            end = file.tell() + size + size % 2
            if name == b"fmt ":
                frame_bytes = int.from_bytes(file.read(14)[12:], "little")
            file.seek(end)
    return None
