"""The result files of an exam or a recording."""

import heapq
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

from msgspec.structs import replace

from drivers.source import Channel
from rt.exam.analysis import Final
from rt.exam.events import AnyEvent, Enveloped, Gauged, Measured, Sorted, amplitude_unit
from rt.exam.exports import tables
from rt.exam.results.spool import TIME, FiringSpool, batches
from rt.exam.state.examination import Examination
from rt.exam.surface.tables import SurfaceTables
from rt.results import Firing, UnitChange


class Results:
    """An examination with every firing: as first published and, after a second look, as final."""

    def __init__(self, examination: Examination, channels: Iterable[Channel]) -> None:
        self.examination = examination
        self.live: defaultdict[str, FiringSpool] = defaultdict(FiringSpool)
        self._final: dict[str, FiringSpool] = {}
        self._surface: defaultdict[tuple[str, str], SurfaceTables] = defaultdict(SurfaceTables)
        self._channels = {channel.label: channel for channel in channels}

    def take(self, event: AnyEvent) -> None:
        """Take the next event."""
        self.examination.take(event)
        if isinstance(event, Sorted):
            self.live[event.channel].extend(event.firings)
        elif isinstance(event, Enveloped | Gauged):
            self._surface[event.channel, event.amplitude_unit].take(event.found)

    def revise(self, finals: Sequence[Final]) -> None:
        """Put the second look's firings and measures in place of the first's."""
        self.examination.chronicle.trains.clear()
        for label in self._channels:
            own = [final for final in finals if final.channel.label == label]
            units, firings = _joined(own)
            revised, staying = self._judge(label, units)
            ledger = self.examination.ledger(label)
            again = (firing for firing in firings if firing.unit in revised)
            as_shown = (f for f in self.live[label] if staying and ledger.owner(f.unit) in staying)
            self._final[label] = FiringSpool(heapq.merge(again, as_shown, key=TIME))
            for batch in batches(self._final[label]):
                self.examination.take(Sorted(0.0, label, batch, []))
            ledger.keep_only(staying)
            for found in units:
                if found.unit.unit in revised:
                    ledger.change(UnitChange(0.0, found.unit.unit, found.unit.state))
                    self.examination.take(found)

    def _judge(self, label: str, found: list[Measured]) -> tuple[set[int], set[int]]:
        """Return the units that the second look revises, and those that stay as they were shown.

        At a site that the examiner has kept or edited, it may neither add nor remove a unit.
        """
        examination, ledger = self.examination, self.examination.ledger(label)
        edits = examination.edits
        edited = set(map(ledger.owner, edits.channels[label].units())) & ledger.measured.keys()
        vetted = {site.number for site in edits.sites[:-1]}
        vetted.update(examination.site_of(label, unit).number for unit in edited)
        ids = {measured.unit.unit for measured in found}
        shown = set(filter(ledger.is_sorters_own, ledger.measured))
        staying = {
            ledger.owner(unit)
            for unit in shown - ids
            if examination.site_of(label, unit).number in vetted
        }
        revised = {
            unit.unit
            for unit in (measured.unit for measured in found)
            if ledger.owner(unit.unit) not in staying
            and (unit.unit in shown or edits.site_of(unit).number not in vetted)
        }
        return revised, staying

    def write(self, folder: Path) -> None:
        """Write the tables of the first channel in a folder, and of each other in a subfolder."""
        taken: set[str] = set()
        for label in self._channels:
            name = "channel-" + re.sub(r"[^\w+-]", "_", label)[:60]
            target = folder / unused_name(name, taken) if taken else folder
            taken.add(target.name.casefold())
            target.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._write_channel(target, label)
            channel, examination = self._channels[label], self.examination
            if (key := (label, amplitude_unit(channel))) in self._surface:
                activity, mvc = examination.chronicle.activities[key], examination.mvc.get(label)
                self._surface[key].write(target, activity, mvc, channel.calibrated)

    def _write_channel(self, folder: Path, label: str) -> None:
        examination, ledger = self.examination, self.examination.ledger(label)
        sites = examination.edits.sites
        found = [unit for site in sites for unit in examination.units(site)]
        units = {kept.unit.unit: kept for kept in found if kept.channel == label}
        calibrated = self._channels[label].calibrated and all(
            kept.amplitude_unit == "uV" for kept in units.values()
        )
        owner, shift_s = cache(ledger.owner), cache(ledger.shift_s)
        live = self.live[label]
        tables.write_live(folder / "live.csv", (replace(f, unit=owner(f.unit)) for f in live))
        final = FiringSpool(
            replace(firing, time_s=firing.time_s + shift_s(firing.unit), unit=owner(firing.unit))
            for firing in self._final.get(label, live)
            if owner(firing.unit) in units
        )
        tables.write_firings(folder / "firings.csv", final.by_time())
        counts = Counter(firing.unit for firing in final)
        # Live, a unit also counts the firings before it was published.
        measured = [replace(kept.unit, firings=counts[number]) for number, kept in units.items()]
        site_numbers = {number: kept.site for number, kept in units.items()}
        tables.write_units(
            folder / "units.csv", measured, calibrated=calibrated, sites=site_numbers
        )
        tables.write_templates(folder / "templates.csv", measured, calibrated=calibrated)


def unused_name(name: str, taken: set[str]) -> str:
    """Return a name, numbered if `taken` has it. Those are in lower case, as a disk may be."""
    found, number = name, 1
    while found.casefold() in taken:
        number += 1
        found = f"{name}-{number}"
    return found


def _joined(finals: list[Final]) -> tuple[list[Measured], Iterator[Firing]]:
    """Join a channel's segments. The ids new in one may be in use in the next, so they move."""
    free = itertools.count(max((final.first_new for final in finals), default=1))
    units, firings = [], []
    for channel, sorting, first_new in finals:
        ids = {u.unit: u.unit if u.unit < first_new else next(free) for u in sorting.units}
        for unit in sorting.units:
            moved = replace(unit, unit=ids[unit.unit])
            units.append(Measured(0.0, channel.label, amplitude_unit(channel), moved))
        firings.append(_renumbered(sorting.firings, ids))
    return units, itertools.chain(*firings)


def _renumbered(firings: Iterable[Firing], ids: dict[int, int]) -> Iterator[Firing]:
    return (replace(firing, unit=ids.get(firing.unit, firing.unit)) for firing in firings)
