"""The muapscope command."""

from rt.cli.app import main

__all__ = ["main"]
