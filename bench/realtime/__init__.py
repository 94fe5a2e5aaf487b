"""Measures whether muapscope keeps real time. docs/how-it-works/speed.md gives the methods."""
