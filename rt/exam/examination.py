"""Where an examination stands, worked out from its events alone."""

from collections.abc import Iterable, Iterator, Mapping

from rt.bus.commands import Undo
from rt.bus.messages import KeptUnit
from rt.exam.chronicle import Chronicle
from rt.exam.edits import Edits, Site
from rt.exam.events import Acted, AnyEvent, Measured, Screened, Sorted
from rt.exam.ledger import Entry, Ledger
from rt.measures.similarity import LOOKS_ALIKE, similarity
from rt.presentation.muscle import counts


class Examination:
    """Sites, units and edits.

    Parameters
    ----------
    amendments
        Actions taken in reviews. They hold whatever the time, and have an undo of their own.
    mvc
        The MVCs known beforehand. Those that the examiner sets take their place.
    """

    def __init__(
        self, amendments: Iterable[Acted] = (), mvc: Mapping[str, float] | None = None
    ) -> None:
        self._given_mvc = mvc or {}
        self.ledgers: dict[str, Ledger] = {}
        self.chronicle = Chronicle()
        self.edits = Edits()
        self.actions: list[Acted] = []  # those not undone
        self.amendments: list[Acted] = []
        self._kept: list[KeptUnit] | None = None
        self._current: dict[tuple[str, int], KeptUnit] = {}
        for acted in amendments:
            self.amend(acted)

    @property
    def site(self) -> Site:
        """The current site."""
        return self.edits.sites[-1]

    @property
    def mvc(self) -> dict[str, float]:
        """The RMS of the MVC, for each channel that has one."""
        return {**self._given_mvc, **self.edits.mvc}

    def take(self, event: AnyEvent) -> None:
        """Take the next event."""
        site = self.site
        if isinstance(event, Screened):  # it may come after its site has been left
            begun = [one for one in self.edits.sites if one.start_s < event.verdict.end_s]
            site = begun[-1] if begun else site
        self.chronicle.take(event, site.start_s)
        if isinstance(event, Sorted):
            for change in event.changes:
                self.ledger(event.channel).change(change)
                self._current.clear()
        elif isinstance(event, Measured):
            self.ledger(event.channel).measure(event)
            if self.edits.site_of(event.unit) is not self.site:
                self._kept = None
        elif isinstance(event, Acted):
            self._act(self.actions, event)

    def amend(self, acted: Acted) -> None:
        """Take an action of a review."""
        self._act(self.amendments, acted)

    def site_of(self, channel: str, unit: int) -> Site:
        """Return the site of a measured unit."""
        return self.edits.site_of(self.ledgers[channel].measured[unit].unit)

    def entries(self, channel: str, site: Site) -> Iterator[Entry]:
        """Yield a site's units, with the merged and the rejected."""
        ledger = self.ledger(channel)
        for unit in sorted(ledger.measured):
            if self.site_of(channel, unit) is site:
                yield ledger.entry(unit)

    def units(self, site: Site) -> list[KeptUnit]:
        """Return the units that count at a site, on every channel."""
        if site is not self.site:
            return [unit for unit in self.kept() if unit.site == site.number]
        return [self.as_if_kept(channel, entry) for channel, entry in self._counting(site)]

    def kept(self) -> list[KeptUnit]:
        """Return the units of the sites that were kept."""
        if self._kept is None:
            kept: list[KeptUnit] = []
            for site in self.edits.sites[:-1]:
                if not site.cleared:
                    kept += [_named(site, *found, kept) for found in self._counting(site)]
            self._kept, self._current = kept, {}
        return self._kept

    def as_if_kept(self, channel: str, entry: Entry) -> KeptUnit:
        """Name a unit of the current site, and compare it with those kept."""
        kept, key = self.kept(), (channel, entry.unit.unit)
        if key not in self._current or self._current[key].unit is not entry.unit:
            self._current[key] = _named(self.site, channel, entry, kept)
        return self._current[key]

    def _counting(self, site: Site) -> Iterator[tuple[str, Entry]]:
        for channel, ledger in self.ledgers.items():
            for entry in self.entries(channel, site):
                if ledger.counts(entry.unit.unit):
                    yield channel, entry

    def ledger(self, channel: str) -> Ledger:
        """Return the ledger of a channel, which may have no units yet."""
        if channel not in self.ledgers:
            self.ledgers[channel] = Ledger()
            self.ledgers[channel].edit(self.edits.channels[channel])
        return self.ledgers[channel]

    def _act(self, stack: list[Acted], acted: Acted) -> None:
        if not isinstance(acted.action, Undo):
            stack.append(acted)
        elif stack:
            stack.pop()
        self.edits, self._kept = Edits([*self.actions, *self.amendments]), None
        for channel, ledger in self.ledgers.items():
            ledger.edit(self.edits.channels[channel])


def _named(site: Site, channel: str, entry: Entry, kept: list[KeptUnit]) -> KeptUnit:
    place = site.muscle.casefold(), channel, entry.amplitude_unit
    likeness = {
        other.name: similarity(entry.unit, other.unit)
        for other in kept
        if (other.muscle.casefold(), other.channel, other.amplitude_unit) == place and counts(other)
    }
    nearest = max(likeness, key=likeness.__getitem__, default=None)
    return KeptUnit(
        name=f"{site.number}.{entry.unit.unit}",
        muscle=site.muscle,
        site=site.number,
        channel=channel,
        amplitude_unit=entry.amplitude_unit,
        unit=entry.unit,
        markers_moved=entry.markers_moved,
        resembles=nearest if nearest and likeness[nearest] >= LOOKS_ALIKE else None,
    )
