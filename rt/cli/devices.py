"""muapscope devices"""

import typer

from rt.cli.output import say, warn

HEADINGS = ("SOURCE", "NAME", "RATE", "CHANNELS", "THROUGH")


def devices() -> None:
    """List the sound cards and LSL streams that `live --source` can use."""
    from drivers.live import list_sources

    listing = list_sources()
    for problem in listing.problems:
        warn(problem)
    if not listing.devices:
        say("No sound card or LSL stream was found. `muapscope stream` publishes a simulated one.")
        return
    rows = [HEADINGS] + [
        (spec, name, f"{rate_hz:g} Hz" if rate_hz else "not stated", str(channels), detail)
        for spec, name, rate_hz, channels, detail in listing.devices
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        line = "  ".join(map(str.ljust, row, widths)).rstrip()
        typer.echo("".join(c if c.isprintable() else "?" for c in line))
