"""Choosing some of a source's channels."""

from collections.abc import Sequence
from dataclasses import replace

from drivers.errors import InputError
from drivers.source import Block, Source, SourceInfo, drain

LABELS_SHOWN = 12


def choose_channels(labels: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Return the indices of the channels asked for by label, by index from 0, or as "all".

    A label wins over an index. Asking for nothing gives the first channel.
    """
    chosen = [index for name in wanted for index in _find(labels, name)]
    return list(dict.fromkeys(chosen)) or [0]


def unique_labels(labels: Sequence[str | None]) -> list[str]:
    """Return printable labels, with a channel's index added where its own is blank or repeated."""
    stated = ["".join(filter(str.isprintable, label or "")).strip() for label in labels]
    unique: list[str] = []
    for index, label in enumerate(stated):
        name = label or f"ch{index}"
        while name in unique or stated.count(name) > (name == label):
            name += f"#{index}"
        unique.append(name)
    return unique


def _find(labels: Sequence[str], name: str) -> list[int]:
    if name in labels:
        return [labels.index(name)]
    word = name.strip().casefold()
    alike = [index for index, label in enumerate(labels) if label.casefold() == word]
    if len(alike) == 1:
        return alike
    if word == "all":
        return list(range(len(labels)))
    if word.isdecimal() and len(word) < 10 and int(word) < len(labels):
        return [int(word)]
    if "," in name:
        return [index for part in name.split(",") for index in _find(labels, part)]
    shown = [f"{index} {label!r}" for index, label in enumerate(labels[:LABELS_SHOWN])]
    more = f" and {len(labels) - LABELS_SHOWN} more" if len(labels) > LABELS_SHOWN else ""
    raise InputError(
        f"There is no channel {name!r}. Give --channel all, or one of: {', '.join(shown)}{more}."
    )


class Selection:
    """A source with only the channels asked for, in that order. See `choose_channels`."""

    def __init__(self, source: Source, channels: Sequence[str]) -> None:
        self._source = source
        self._wanted = channels
        self._columns: list[int] = []

    def open(self) -> SourceInfo:
        """Open the source and find the channels, which may have moved since the last time."""
        info = self._source.open()
        try:
            self._columns, warnings = self._choose([channel.label for channel in info.channels])
        except InputError:
            self._source.close()
            raise
        channels = tuple(info.channels[column] for column in self._columns)
        return replace(info, channels=channels, warnings=(*info.warnings, *warnings))

    def read(self, timeout_s: float) -> Block | None:
        """Return the source's next block, cut down to the chosen channels."""
        block = self._source.read(timeout_s)
        return block and self._chosen(block)

    def drain(self) -> list[Block]:
        """Return the samples that are held back."""
        return list(map(self._chosen, drain(self._source)))

    def close(self) -> None:
        """Close the source."""
        self._source.close()

    def _choose(self, labels: list[str]) -> tuple[list[int], list[str]]:
        """Return the columns to keep, and what the user should be told of that choice."""
        columns, warnings = choose_channels(labels, self._wanted), []
        if not self._wanted and len(labels) > 1:
            warnings.append(
                f"Using {labels[0]!r}, the first of {len(labels)} channels. --channel chooses."
            )
        return columns, warnings

    def _chosen(self, block: Block) -> Block:
        return Block(block.start, block.samples.take(self._columns, axis=1))
