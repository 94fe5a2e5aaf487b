"""One channel, from raw samples to measured units: dsp, sorting and measures joined."""
