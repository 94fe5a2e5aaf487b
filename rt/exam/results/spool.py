"""Firings that wait to be written: the first in memory, and a long exam's in a temporary file."""

import os
import struct
import tempfile
import weakref
from collections.abc import Iterable, Iterator

from drivers.errors import MuapscopeError
from rt.results import Firing

IN_MEMORY_BYTES = 1 << 20  # about six minutes of one channel
_ROW = struct.Struct("=didd")
_READ_BYTES = 4096 * _ROW.size


class FiringSpool:
    """Gives firings back in the order that they were added, as often as asked."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def extend(self, firings: Iterable[Firing]) -> None:
        """Add firings."""
        rows = b"".join(_ROW.pack(f.time_s, f.unit, f.decided_s, f.confidence) for f in firings)
        try:
            self._file.seek(0, os.SEEK_END)
            self._file.write(rows)
            self._file.flush()
        except OSError as error:
            raise MuapscopeError(
                f"Cannot write in the temporary folder ({error.strerror}): "
                "free some space there, or name another in TMPDIR."
            ) from None

    def __iter__(self) -> Iterator[Firing]:
        position = self._file.seek(0)
        while rows := self._file.read(_READ_BYTES):
            position += len(rows)
            yield from (Firing(*row) for row in _ROW.iter_unpack(rows))
            self._file.seek(position)
