"""The live window. It reaches the engine through the bus only."""
