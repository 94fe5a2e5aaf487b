"""Writes the pages of docs/reference/ that follow from the source: python -m scripts.reference"""
