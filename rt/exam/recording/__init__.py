"""An exam on disk: append-only files in a folder of its own. docs/exams.md has the format."""
