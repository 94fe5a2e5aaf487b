"""Measuring and keeping the µV scale of a device."""
