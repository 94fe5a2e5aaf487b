"""Live sources by name: "audio:DEVICE" and "lsl:NAME"."""

from collections.abc import Callable
from typing import NamedTuple

from drivers.calibration.store import Calibrated
from drivers.errors import InputError, MuapscopeError
from drivers.lsl import LslSource
from drivers.lsl.discovery import carries_numbers, list_streams, matching
from drivers.portaudio import list_cards
from drivers.soundcard import SoundCard
from drivers.source import Source
from drivers.units import checked_scale

DRIVERS: dict[str, Callable[..., Source]] = {"audio": SoundCard, "lsl": LslSource}


class Device(NamedTuple):
    """Something that `live_source` can open."""

    spec: str  # what to give as --source
    name: str
    rate_hz: float | None
    channels: int
    detail: str  # a card's interface; a stream's type and computer


class Listing(NamedTuple):
    """The devices found, and why any kind of device could not be looked for."""

    devices: list[Device]
    problems: list[str]


def live_source(
    spec: str, *, rate_hz: float | None = None, uv_per_unit: float | None = None
) -> Source:
    """Return a sound card or an LSL stream, with all its channels and not yet open.

    Parameters
    ----------
    spec
        "audio:DEVICE" or "lsl:NAME", as `muapscope devices` lists them.
    rate_hz
        The rate to ask a card for, or that of a stream which states none.
    uv_per_unit
        The µV at a card's full scale, or in one number of a channel that states no unit. Without
        it, what `muapscope calibrate` stored for the device is applied.
    """
    source = bare_source(spec, rate_hz=rate_hz, uv_per_unit=uv_per_unit)
    if isinstance(source, LslSource):
        source.look_ahead()  # while the caller loads the sorter
    return Calibrated(source) if uv_per_unit is None else source


def bare_source(
    spec: str, *, rate_hz: float | None = None, uv_per_unit: float | None = None
) -> Source:
    """Like `live_source`, without the stored calibration."""
    kind, _, query = spec.partition(":")
    driver = DRIVERS.get(kind.strip().lower())
    if driver is None or not query.strip():
        raise InputError(
            f"{spec!r} names no source. Give audio:DEVICE or lsl:NAME, "
            "as `muapscope devices` lists them."
        )
    return driver(query, rate_hz=rate_hz, uv_per_unit=checked_scale(uv_per_unit))


def list_sources() -> Listing:
    """Look for sound cards and LSL streams, which takes about a second."""
    listing = Listing([], [])
    for look in (_cards, _streams):
        try:
            listing.devices.extend(look())
        except MuapscopeError as error:
            listing.problems.append(str(error))
    return listing


def _cards() -> list[Device]:
    return [
        Device(f"audio:{card.number}", card.full_name, card.rate_hz, card.channels, card.interface)
        for card in list_cards()
    ]


def _streams() -> list[Device]:
    streams = list(filter(carries_numbers, list_streams()))
    devices = []
    for stream in streams:
        names = filter(None, (stream.name(), stream.source_id(), stream.type()))
        query = next((name for name in names if matching(streams, name) == [stream]), stream.name())
        detail = f"{stream.type() or 'stream'} on {stream.hostname()}"
        rate_hz = stream.nominal_srate() or None
        devices.append(
            Device(f"lsl:{query}", stream.name(), rate_hz, stream.channel_count(), detail)
        )
    return devices
