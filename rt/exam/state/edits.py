"""What the examiner's actions add up to. They lie on top of the sorting and never change it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import takewhile

from rt.bus import commands
from rt.exam.events import Acted, Action, Cut
from rt.results import Unit


@dataclass
class Site:
    """One position of the needle."""

    number: int
    muscle: str
    start_s: float
    end_s: float | None = None  # None for the current site
    cleared: bool = False
    named: bool = False  # else its muscle is that of the site before


@dataclass
class UnitEdits:
    """The edits to one channel's units."""

    rejected: dict[int, float] = field(default_factory=dict)  # and when
    merges: list[tuple[int, int]] = field(default_factory=list)  # a unit, and the one it went into
    markers: dict[int, tuple[float, float]] = field(default_factory=dict)  # the latest last

    def units(self) -> set[int]:
        """Return every unit that an edit names."""
        return set(self.rejected).union(self.markers, *self.merges)


class Edits:
    """The outcome of some actions in the order taken, without those undone.

    A review's actions come after the exam's own, and their times only say which site they are at.
    """

    def __init__(self, actions: Iterable[Acted] = ()) -> None:
        self.sites = [Site(1, "", 0.0)]
        self.mvc: dict[str, float] = {}
        self.notes: list[tuple[float, int, str]] = []  # time, site and text
        self.channels: defaultdict[str, UnitEdits] = defaultdict(UnitEdits)
        for acted in actions:
            self._apply(acted.time_s, acted.action)
        self.notes.sort(key=lambda note: note[0])

    def site_of(self, unit: Unit) -> Site:
        """Return a unit's site, by the middle of its train: either end may cross a boundary."""
        return self._site_at((unit.first_s + unit.last_s) / 2)

    def _site_at(self, time_s: float) -> Site:
        return next((s for s in reversed(self.sites) if s.start_s <= time_s), self.sites[0])

    def _apply(self, time_s: float, action: Action) -> None:
        site = self.sites[-1] if isinstance(action, Cut) else self._site_at(time_s)
        match action:
            case _ if isinstance(action, Cut):
                site.end_s, site.cleared = time_s, isinstance(action, commands.ClearSite)
                self.sites.append(Site(site.number + 1, site.muscle, time_s))
            case commands.SetMuscle(muscle=muscle):
                site.muscle, site.named = " ".join(muscle.split()), True
                for later in takewhile(lambda later: not later.named, self.sites[site.number :]):
                    later.muscle = site.muscle
            case commands.AddNote(text=text):
                self.notes.append((time_s, site.number, text))
            case commands.SetMvc(rms=rms):
                self.mvc |= rms
            case commands.RejectUnit(channel=channel, unit=unit):
                self.channels[channel].rejected[unit] = time_s
            case commands.MergeUnits(channel=channel, unit=unit, into=into):
                self.channels[channel].merges.append((unit, into))
            case commands.SetMarkers(channel=channel, unit=unit):
                self.channels[channel].markers.pop(unit, None)
                self.channels[channel].markers[unit] = action.onset_ms, action.end_ms


def in_words(action: Action) -> str:
    """Name an action, as in "Undid …". A note's text is left out: it may name a patient."""
    match action:
        case commands.KeepSite():
            return "keeping the site"
        case commands.ClearSite():
            return "clearing the site"
        case commands.SetMuscle():
            return "naming the muscle"
        case commands.SetMvc():
            return "setting the MVC"
        case commands.RejectUnit(unit=unit):
            return f"rejecting unit {unit}"
        case commands.MergeUnits(unit=unit, into=into):
            return f"merging unit {unit} into {into}"
        case commands.SetMarkers(unit=unit):
            return f"moving the markers of unit {unit}"
    return "the note"
