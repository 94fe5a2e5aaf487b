"""Recordings on disk: one reader per format, behind one `Source`."""

from drivers.files.source import FileSource

__all__ = ["FileSource"]
