"""Telling groups of subjects apart by their EMG, with models that a lab trains on its own data."""
