"""Decide which of a file's channels to read."""

import re
from collections.abc import Sequence

from drivers.errors import InputError
from drivers.files.contents import OptionNeededError, Track
from drivers.files.names import EMG, split_unit
from drivers.units import uv_per

_BARE_UNITS = re.compile(r"|-|\?|n/?a|nu|none|a\.?u\.?|ad[cu]|lsb|bits?|raw|counts?|unknown", re.I)
_LISTED = 16


def choose_tracks(tracks: Sequence[Track], wanted: Sequence[str], *, rate_given: bool) -> list[int]:
    """Return the indices named by labels, numbers or "all"; with none named, the evident EMG."""
    filled = [index for index, track in enumerate(tracks) if track.length != 0]
    if not filled:
        raise InputError("it holds no samples. Is it the right file?")
    signals = [index for index in filled if tracks[index].role == "signal"] or filled
    candidates = [index for index in signals if not measures_otherwise(tracks[index])] or signals
    if not wanted:
        return [_evident(tracks, candidates, rate_given)]
    chosen = [index for name in wanted for index in _named(tracks, name, candidates)]
    chosen = list(dict.fromkeys(chosen))
    if empty := [index for index in chosen if index not in filled]:
        raise InputError(f"channel {_listing(tracks, empty)} holds no samples. Choose another.")
    if len({tracks[index].rate_hz for index in chosen}) > 1:
        rates = [f"{tracks[index].label!r} {tracks[index].rate_hz or 0:g} Hz" for index in chosen]
        raise InputError(
            f"the channels differ in rate ({', '.join(rates[:_LISTED])}). "
            "Give --channel for channels of one rate."
        )
    return chosen


def measures_otherwise(track: Track) -> bool:
    """Whether a track has a unit that is neither a voltage nor a word for bare numbers."""
    return uv_per(track.unit) is None and not _BARE_UNITS.fullmatch(track.unit.strip())


def _evident(tracks: Sequence[Track], candidates: list[int], rate_given: bool) -> int:
    called_emg = [i for i in candidates if EMG.search(f"{tracks[i].label} {tracks[i].kind}")]
    likely = called_emg or candidates
    if len(likely) > 1:
        unstated = not any(tracks[index].rate_hz for index in likely) and not rate_given
        raise OptionNeededError(
            f"{len(likely)} channels could be the EMG. Give {'--rate HZ, and ' * unstated}"
            f"--channel with a number or a label: {_listing(tracks, likely)}."
        )
    return likely[0]


def _named(tracks: Sequence[Track], name: str, candidates: list[int]) -> list[int]:
    """Match a label, then a number, then part of a label. Case and a unit do not matter."""
    if exact := [index for index, track in enumerate(tracks) if track.label == name]:
        return exact
    word = " ".join(name.split()).casefold()
    if word == "all":
        return candidates
    labels = list(enumerate(track.label.casefold() for track in tracks))
    for matches in (
        [index for index, label in labels if label in (word, split_unit(name)[0].casefold())],
        [index for index, _ in labels if str(index) == word],
        [index for index, label in labels if word and word in label and not word.isdigit()],
    ):
        if len(matches) > 1:
            raise InputError(f"--channel {name!r} fits several: {_listing(tracks, matches)}.")
        if matches:
            return matches
    if "," in name:
        return [index for part in name.split(",") for index in _named(tracks, part, candidates)]
    everything = _listing(tracks, range(len(tracks)))
    raise InputError(f"there is no channel {name!r}. Give --channel with one of: {everything}.")


def _listing(tracks: Sequence[Track], indices: Sequence[int]) -> str:
    listing = ", ".join(f"{index} {tracks[index].label!r}" for index in indices[:_LISTED])
    more = len(indices) - _LISTED
    return f"{listing} and {more} more that `muapscope info` lists" if more > 0 else listing
