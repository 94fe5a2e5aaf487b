"""Decide which of a file's channels to read."""

import re
from collections.abc import Sequence

from drivers.errors import InputError
from drivers.files.contents import Track
from drivers.units import uv_per

_EMG = re.compile(r"emg|electromyo", re.IGNORECASE)
_BARE_UNITS = re.compile(r"|-|\?|n/?a|nu|none|a\.?u\.?|ad[cu]|lsb|bits?|raw|counts?|unknown", re.I)
_LISTED = 16


def choose_tracks(tracks: Sequence[Track], wanted: Sequence[str]) -> list[int]:
    """Return the indices named by labels, numbers or "all"; with none named, the evident EMG."""
    signals = [index for index, track in enumerate(tracks) if _is_signal(track)]
    if not signals and not wanted:
        raise InputError(f"it holds no signal{_listing(tracks, range(len(tracks)), ', only ')}.")
    candidates = [index for index in signals if not measures_otherwise(tracks[index])] or signals
    if not wanted:
        return [_evident(tracks, candidates)]
    chosen = [
        index
        for name in wanted
        for index in (candidates if name.casefold() == "all" else [_named(tracks, name)])
    ]
    chosen = list(dict.fromkeys(chosen))
    if not chosen:
        raise InputError("it holds no signal.")
    if len({tracks[index].rate_hz for index in chosen}) > 1:
        rates = [f"{tracks[index].label} at {tracks[index].rate_hz} Hz" for index in chosen]
        raise InputError(
            f"channels differ in rate ({', '.join(rates[:_LISTED])}). "
            "Give --channel for channels of one rate."
        )
    return chosen


def measures_otherwise(track: Track) -> bool:
    """Whether a track has a unit that is neither a voltage nor a word for bare numbers."""
    return uv_per(track.unit) is None and not _BARE_UNITS.fullmatch(track.unit.strip())


def _is_signal(track: Track) -> bool:
    return not track.not_signal and track.length != 0


def _evident(tracks: Sequence[Track], candidates: list[int]) -> int:
    by_label = [index for index in candidates if _EMG.search(tracks[index].label)]
    by_kind = [index for index in candidates if _EMG.search(tracks[index].kind)]
    likely = sorted({*by_label, *by_kind}) or candidates
    if len(likely) == 1:
        return likely[0]
    raise InputError(
        f"{len(likely)} channels could be the EMG. "
        f"Give --channel with a label or a number{_listing(tracks, likely)}."
    )


def _named(tracks: Sequence[Track], name: str) -> int:
    labels = [track.label for track in tracks]
    folded = " ".join(name.split()).casefold()
    for matches in (
        [index for index, label in enumerate(labels) if label == name],
        [index for index, label in enumerate(labels) if label.casefold() == folded],
        [index for index in range(len(labels)) if str(index) == folded],
        [i for i, label in enumerate(labels) if folded in label.casefold() and not name.isdigit()],
    ):
        if len(matches) > 1:
            raise InputError(f"--channel {name!r} fits several{_listing(tracks, matches)}.")
        if matches:
            if (reason := tracks[matches[0]].not_signal) in ("time", "counter", "text"):
                signals = [index for index, track in enumerate(tracks) if _is_signal(track)]
                raise InputError(
                    f"--channel {name!r} is a {reason} column, not a signal"
                    f"{_listing(tracks, signals, '. Choose from ')}."
                )
            return matches[0]
    raise InputError(f"no channel {name!r}{_listing(tracks, range(len(tracks)), '. It has ')}.")


def _listing(tracks: Sequence[Track], indices: Sequence[int], lead: str = ": ") -> str:
    entries = []
    for index in indices[:_LISTED]:
        remark = tracks[index].not_signal or ("empty" if tracks[index].length == 0 else "")
        entries.append(f"{index} {tracks[index].label!r}" + (f" ({remark})" if remark else ""))
    if len(indices) > _LISTED:
        entries.append(f"and {len(indices) - _LISTED} more that `muapscope info` lists")
    return lead + ", ".join(entries) if entries else ""
