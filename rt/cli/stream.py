"""muapscope stream"""

import math
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from rt.cli.options import Channels, Config, Duration, Profile, Rate, UvPerUnit
from rt.cli.output import say, warn


def stream(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="A recording. Without one, the simulated patient."),
    ] = None,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="The stream's name.")
    ] = "muapscope",
    duration: Duration = None,
    config: Config = None,
    profile: Profile = None,
    channel: Channels = None,
    rate: Rate = None,
    uv_per_unit: UvPerUnit = None,
) -> None:
    """Publish the simulator or a file as an LSL stream, to rehearse without an amplifier."""
    from drivers.files import FileSource
    from drivers.lsl.outlet import LslOutlet
    from drivers.replay import Replay
    from drivers.selection import Selection
    from drivers.simulator import Simulator
    from drivers.source import Block
    from rt.settings import load_settings

    settings = load_settings(config)
    electrode = profile.value if profile else settings.signal.profile
    source = Replay(
        Selection(Simulator(profile=electrode, rate_hz=rate), channel or [])
        if file is None
        else FileSource(file, channels=channel or (), rate_hz=rate, uv_per_unit=uv_per_unit)
    )
    with closing(source), suppress(KeyboardInterrupt):
        info = source.open()
        for warning in info.warnings:
            warn(warning)
        end = math.inf if duration is None else duration * info.rate_hz
        with LslOutlet(name, info) as outlet:
            say(f'Streaming at {info.rate_hz:g} Hz. Connect with --source "lsl:{name}".')
            if file is not None:
                say("The file starts when somebody connects. Ctrl-C stops.")
                while not outlet.has_listener:
                    time.sleep(0.02)
            while (block := source.read(0.1)) and block.start < end:
                count = min(len(block.samples), end - block.start)
                outlet.push(Block(block.start, block.samples[: math.ceil(count)]))
