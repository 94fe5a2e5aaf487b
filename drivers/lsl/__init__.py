"""Lab Streaming Layer: finding streams, reading one, and publishing one."""

from drivers.lsl.inlet import LslSource
from drivers.lsl.outlet import LslOutlet

__all__ = ["LslOutlet", "LslSource"]
