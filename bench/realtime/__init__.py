"""Measures whether muapscope keeps real time. docs/benchmarks.md gives the methods."""
