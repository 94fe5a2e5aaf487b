"""Lab Streaming Layer: finding streams, reading one, and publishing one."""

from drivers.lsl.inlet import LslSource

__all__ = ["LslSource"]
