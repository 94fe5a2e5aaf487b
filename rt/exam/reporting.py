"""Fills the report from an examination, and writes it."""

import statistics
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from msgspec import structs

from drivers.errors import MuapscopeError
from rt.bus.commands import Reply
from rt.exam.broadcast import gap_message
from rt.exam.events import Segment, amplitude_unit
from rt.exam.exports.saving import saving
from rt.exam.recipe import Recipe
from rt.exam.report import ReportData, ReportNote, SiteData, render_report
from rt.exam.state.chronicle import MAX_TRAIN
from rt.exam.state.edits import Site
from rt.exam.state.examination import Examination
from rt.measures.reference import Reference
from rt.results import Conditions


@dataclass(frozen=True, kw_only=True)
class Cover:
    """What a report says that the events do not."""

    title: str
    source: Segment
    recipe: Recipe
    reference: Reference | None = None
    started: datetime | None = None
    warnings: Sequence[str] = ()
    negative_up: bool = False
    mvc: Mapping[str, float] = field(default_factory=dict)


def write_report(path: Path, cover: Cover, examination: Examination, length_s: float) -> None:
    """Write the report of the kept sites and the current one."""
    chronicle, source = examination.chronicle, cover.source
    warnings = list(cover.warnings)
    if any(len(train) >= MAX_TRAIN for train in chronicle.trains.values()):
        warnings.append(f"The rasters show the first {MAX_TRAIN:,} firings of each unit.")
    sites = [site for site in examination.edits.sites if not site.cleared]
    if len(sites) > 1 and not examination.units(examination.site):
        sites.pop()
    data = ReportData(
        title=cover.title,
        source=f"{source.name} ({source.kind})",
        length_s=length_s,
        sites=[data for site in sites for data in _site_data(site, examination, cover, length_s)],
        profile=cover.recipe.profile.name,
        negative_up=cover.negative_up,
        started=cover.started,
        notes=[ReportNote(time_s=t, site=n, text=text) for t, n, text in examination.edits.notes],
        gaps=[gap_message(gap) for gap in chronicle.gaps],
        alarms=chronicle.alarm_times(length_s),
        warnings=warnings,
        settings=_settings(cover),
        reference=cover.reference,
        activities=chronicle.activities,
        mvc=examination.mvc,
        guidance=chronicle.guidance,
        holds=list(chronicle.holds.values()),
        verdicts=[
            (site.number, channel, verdict)
            for site in examination.edits.sites
            for (channel, start_s), verdict in chronicle.verdicts.items()
            if start_s == site.start_s and not site.cleared
        ],
    )
    with saving(path) as file:
        file.write(render_report(data))


class Reporter:
    """Writes the reports that the examiner asks for, each under a name of its own.

    A folder's name may be a patient's, so the reply points to a temporary copy.

    Parameters
    ----------
    folders
        Where to keep a report: the first of these that takes it.
    """

    def __init__(self, cover: Cover, folders: Sequence[Path]) -> None:
        self.written: list[Path] = []
        self._cover, self._folders = cover, folders
        self._copies: tempfile.TemporaryDirectory | None = None

    def write(self, examination: Examination, length_s: float, *, negative_up: bool) -> Reply:
        """Write the report of the exam so far."""
        name = f"report-{datetime.now():%Y-%m-%d_%H%M%S}-{len(self.written) + 1}.html"
        try:
            self._copies = self._copies or tempfile.TemporaryDirectory(
                prefix="muapscope-", ignore_cleanup_errors=True
            )
            copy = Path(self._copies.name) / name
            write_report(copy, replace(self._cover, negative_up=negative_up), examination, length_s)
        except (OSError, MuapscopeError):
            return Reply(ok=False, text="Cannot write the report. Is the disk full?")
        for folder in self._folders:
            try:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                with saving(folder / name, binary=True) as file:
                    file.write(copy.read_bytes())
            except (OSError, MuapscopeError):
                continue
            self.written.append(folder / name)
            return Reply(ok=True, text=f"Saved {name}", path=str(copy))
        return Reply(ok=True, text="Cannot save the report: print this copy.", path=str(copy))

    def close(self) -> None:
        """Remove the copies."""
        if self._copies:
            self._copies.cleanup()


def _site_data(
    site: Site, examination: Examination, cover: Cover, length_s: float
) -> list[SiteData]:
    end_s = length_s if site.end_s is None else site.end_s
    units = examination.units(site)
    scales = [(unit.channel, unit.amplitude_unit) for unit in units]
    planned = {
        channel.label: amplitude_unit(channel)
        for channel in cover.recipe.emg(cover.source.channels)
    }
    sites = []
    for channel, scale in dict.fromkeys([*(planned | dict(scales)).items(), *scales]):
        own = [unit for unit in units if (unit.channel, unit.amplitude_unit) == (channel, scale)]
        ledger = examination.ledger(channel)
        surveys = [
            survey
            for survey in examination.chronicle.surveys[channel]
            if site.start_s < survey.time_s <= end_s and survey.amplitude_unit == scale
        ]
        data = SiteData(
            site=site.number,
            muscle=site.muscle,
            channel=channel,
            amplitude_unit=scale,
            start_s=site.start_s,
            end_s=end_s,
            units=own,
            firings={kept.unit.unit: ledger.train(kept.unit.unit) for kept in own},
            conditions=_usual([survey.conditions for survey in surveys if survey.conditions]),
            interference=[survey.interference for survey in surveys if survey.interference],
        )
        sites.append(data)
    return sites


def _usual(surveyed: Sequence[Conditions]) -> Conditions | None:
    """Return a site's last conditions, with its usual noise: at the end the needle may move."""
    if not surveyed:
        return None
    noise_rms = statistics.median(one.noise_rms for one in surveyed)
    return structs.replace(surveyed[-1], noise_rms=noise_rms)


def _settings(cover: Cover) -> dict[str, str]:
    recipe = cover.recipe
    settings = {
        "Method": "online" if recipe.method == "stored" else recipe.method,
        "Sample rate": f"{cover.source.rate_hz:g} Hz, analysed at {recipe.profile.rate_hz:g} Hz",
        "High-pass": f"{recipe.profile.highpass_hz:g} Hz",
        "Mains": f"{recipe.mains_hz} Hz" if isinstance(recipe.mains_hz, int) else recipe.mains_hz,
    }
    for channel in recipe.emg(cover.source.channels):
        scale = channel.uv_per_unit
        settings[f"Scale of {channel.label}"] = (
            f"{scale:g} µV per unit" if scale else "uncalibrated"
        )
    return settings
