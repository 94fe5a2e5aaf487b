"""How well jitter is measured."""
