"""An exam on disk: append-only files in a folder of its own. See docs/reference/exam.md."""
