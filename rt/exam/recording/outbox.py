"""Bytes on their way to disk, in order, through any failure to write them."""

import contextlib
import os
from collections import deque
from io import FileIO
from pathlib import Path
from typing import NamedTuple


class _Write(NamedTuple):
    path: Path
    data: memoryview
    whole: bool


def open_private(path: Path, mode: str) -> FileIO:
    """Open an unbuffered file that, if it is new, only the user may read."""
    return FileIO(path, mode, opener=lambda name, flags: os.open(name, flags, 0o600))


class Outbox:
    """Keeps what the disk has not taken yet. One thread adds and flushes; another may sync."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._writes: deque[_Write] = deque()
        self._files: dict[Path, FileIO] = {}
        self._unsynced: deque[Path] = deque()

    def append(self, path: Path, data: bytes) -> None:
        """Add to the end of a file, which this outbox creates."""
        self._writes.append(_Write(path, memoryview(data), whole=False))

    def put(self, path: Path, data: bytes) -> None:
        """Add a small file that appears whole or not at all."""
        self._writes.append(_Write(path, memoryview(data), whole=True))

    def flush(self) -> None:
        """Hand everything to the system. After an `OSError`, call again to go on from there."""
        while self._writes:
            path, data, whole = self._writes[0]
            if whole:
                self._replace(path, data)
            else:
                if path not in self._files:
                    self._files[path] = open_private(path, "x")
                    self._unsynced.append(self._folder)
                written = self._files[path].write(data)
                if written < len(data):
                    self._writes[0] = _Write(path, data[written:], whole)
                    continue
            self._writes.popleft()

    def sync(self) -> None:
        """Wait until what was flushed would survive a power cut."""
        for file in list(self._files.values()):
            os.fsync(file.fileno())
        while self._unsynced:
            # Windows cannot open a folder, and some file systems cannot sync one.
            with contextlib.suppress(OSError):
                path = self._unsynced.popleft()
                handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
                try:
                    os.fsync(handle)
                finally:
                    os.close(handle)

    def close(self) -> None:
        """Close the files. What was not flushed is given up."""
        for file in self._files.values():
            with contextlib.suppress(OSError):
                file.close()

    def _replace(self, path: Path, data: memoryview) -> None:
        draft = path.with_name(f".{path.name}.part")
        with open_private(draft, "w") as file:
            while data:
                data = data[file.write(data) :]
        draft.replace(path)
        self._unsynced.extend((path, self._folder))
