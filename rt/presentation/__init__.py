"""Colours, scales and words that the scope and the report share."""
