"""Where an examination stands, worked out from its events alone."""

from collections.abc import Iterable, Iterator, Mapping

from msgspec.structs import replace

from rt.bus.commands import Undo
from rt.bus.messages import KeptUnit
from rt.exam.events import Acted, AnyEvent, Measured, Screened, Sorted
from rt.exam.state.chronicle import Chronicle
from rt.exam.state.edits import Edits, Site
from rt.exam.state.ledger import Entry, Ledger
from rt.exam.state.likeness import Likeness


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
        self._likeness = Likeness()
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
            for change in event.changes:  # timed as the actions are, by when it became known
                self.ledger(event.channel).change(replace(change, time_s=event.time_s))
                if measured := self.ledgers[event.channel].measured.get(change.unit):
                    self._touch(measured)
        elif isinstance(event, Measured):
            self.ledger(event.channel).measure(event)
            self._touch(event)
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
        return [unit for channel in self.ledgers for unit in self.current(channel)]

    def current(self, channel: str) -> list[KeptUnit]:
        """Return a channel's units that count at the current site, as if it were kept."""
        return self._likeness.mark(list(self._counting(channel, self.site)), self.kept())

    def kept(self) -> list[KeptUnit]:
        """Return the units of the sites that were kept."""
        if self._kept is None:
            sites = [site for site in self.edits.sites[:-1] if not site.cleared]
            self._kept = self._likeness.mark(
                [unit for s in sites for name in self.ledgers for unit in self._counting(name, s)]
            )
        return self._kept

    def _counting(self, channel: str, site: Site) -> Iterator[KeptUnit]:
        for entry in self.entries(channel, site):
            if self.ledgers[channel].counts(entry.unit.unit):
                yield KeptUnit(
                    name=f"{site.number}.{entry.unit.unit}",
                    muscle=site.muscle,
                    site=site.number,
                    channel=channel,
                    amplitude_unit=entry.amplitude_unit,
                    unit=entry.unit,
                    markers_moved=entry.markers_moved,
                )

    def ledger(self, channel: str) -> Ledger:
        """Return the ledger of a channel, which may have no units yet."""
        if channel not in self.ledgers:
            self.ledgers[channel] = Ledger(channel, self.chronicle.trains)
            self.ledgers[channel].edit(self.edits.channels[channel])
        return self.ledgers[channel]

    def _touch(self, measured: Measured) -> None:
        if self.edits.site_of(measured.unit) is not self.site:
            self._kept = None

    def _act(self, stack: list[Acted], acted: Acted) -> None:
        if not isinstance(acted.action, Undo):
            stack.append(acted)
        elif stack:
            stack.pop()
        self.edits, self._kept = Edits([*self.actions, *self.amendments]), None
        for channel, ledger in self.ledgers.items():
            ledger.edit(self.edits.channels[channel])
