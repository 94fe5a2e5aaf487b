"""Streaming filters, resampler, mains canceller and signal quality."""
