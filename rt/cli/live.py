"""muapscope live"""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from rt.cli import options


def live(
    source: Annotated[
        str,
        typer.Option(
            metavar="KIND:NAME",
            help="audio:DEVICE, lsl:NAME or serial:PORT, as `muapscope devices` lists them; "
            "quattrocento:, novecento: or openephys:HOST[:PORT]; "
            "muovi: or sessantaquattro:ADDRESS:PORT, where this computer is to listen.",
        ),
    ],
    headless: options.Headless = False,
    duration: options.Duration = None,
    record: options.Record = None,
    no_record: Annotated[bool, typer.Option("--no-record", help="Keep nothing.")] = False,
    publish: options.Publish = None,
    config: options.Config = None,
    profile: options.Profile = None,
    channel: options.Channels = None,
    rate: options.Rate = None,
    uv_per_unit: options.UvPerUnit = None,
    inverted: options.Inverted = None,
    mvc: options.Mvc = None,
    model: options.Model = None,
    force: options.Force = None,
    grid: options.Grid = None,
    markers: Annotated[
        str | None,
        typer.Option(metavar="lsl:NAME", help="A stream of markers to record with the exam."),
    ] = None,
    start_from: options.StartFrom = None,
    outlet: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Publish the firings and their rates as LSL streams."),
    ] = None,
) -> None:
    """Acquire from an amplifier: sort, record and show."""
    from drivers.selection import Selection
    from rt.cli.amplifier import amplifier
    from rt.cli.session import Session
    from rt.cli.setup import Setup

    if record and no_record:
        raise typer.BadParameter("give either --record or --no-record.")
    setup = Setup(config, profile, inverted)
    folder = None if no_record else record or Path(setup.settings.recording.folder)
    array = setup.array(channel, force, mvc, grid)
    setup.start_from(start_from)
    device = amplifier(source, setup.settings, rate, uv_per_unit)
    chosen = array.select(device) if array else Selection(device, channel or [])
    with ExitStack() as stack:
        session = stack.enter_context(
            Session(setup, headless=headless, publish=publish, model=model)
        )
        from rt.analysers.surface.mvc import GivenMvc
        from rt.cli.examine import acquire

        if markers:
            from drivers.lsl.markers import MarkerInlet

            inlet = MarkerInlet(markers.removeprefix("lsl:"))
            session.given.append(stack.enter_context(closing(inlet)))
        if outlet is not None:
            from rt.analysers.outlet.streams import UnitStreams

            session.given.append(stack.enter_context(closing(UnitStreams(outlet))))
        given = array or GivenMvc(mvc or (), rate, uv_per_unit)
        acquire(session, chosen, given.add_to, duration, folder, at_once=True)
