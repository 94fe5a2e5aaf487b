"""Where samples come from: amplifiers, files and the simulator."""
