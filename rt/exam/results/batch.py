"""Analyses a whole recording or exam, with a second look and without a clock."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from drivers.errors import InputError
from drivers.replay import Replay
from drivers.source import Block
from rt.bus.messages import Alarm
from rt.exam.analysis import Analysis
from rt.exam.events import (
    NOT_SORTED,
    Acted,
    Alarmed,
    AnyEvent,
    Cut,
    Gap,
    Segment,
    Sorted,
    block_end,
)
from rt.exam.feeds.items import cut_at_multiples, interleave, without
from rt.exam.feeds.tape import Tape
from rt.exam.protocol.holds import write_holds
from rt.exam.recipe import Recipe
from rt.exam.recording.reader import Exam
from rt.exam.reporting import Cover, write_report
from rt.exam.results.files import Results
from rt.exam.results.stale import remove_results
from rt.exam.state.examination import Examination
from rt.exam.surface.mvc import GivenMvc
from rt.measures.reference import Reference
from rt.presentation.words import alarm_name
from rt.profiles import PROFILES, ProfileName
from rt.results import Firing

BLOCK_MS = 250.0
SURVEY_EVERY_S = 0.25  # at fixed samples, so that no result depends on the blocks
NO_MVC = GivenMvc()
AS_SHOWN = "The results are those shown during the exam, without a second look: {}."
INTERRUPTED = "it was interrupted, and `muapscope analyze` can take it later"


@dataclass(frozen=True, kw_only=True)
class Job:
    """How to analyse, and what to write."""

    recipe: Recipe
    block_ms: float = BLOCK_MS
    report: bool = True
    reference: Reference | None = None
    mvc: GivenMvc = NO_MVC


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What came of one recording."""

    length_s: float
    units: int
    profile: ProfileName
    warnings: list[str]
    interrupted: bool  # an exam's second look was, and its results are as they were shown


def recipe_of(exam: Exam) -> Recipe:
    """Return the recipe by which an exam was sorted."""
    header = exam.header
    return Recipe(profile=PROFILES[header.profile], mains_hz=header.mains_hz, force=header.force)


def analyze(
    tape: Tape, folder: Path, job: Job, progress: Callable[[float], None] = lambda time_s: None
) -> Summary:
    """Write the results of a tape in a folder. `progress` is told each time reached."""
    exam, warnings, why_not = tape.exam, [], ""
    if exam:
        job = replace(job, recipe=replace(recipe_of(exam), method=job.recipe.method))
    cover = cover_of(tape, job.recipe, job.reference, job.mvc)
    channels = job.recipe.emg(tape.channels)
    if exam and job.recipe.method == "online":
        results, why_not = _look_again(exam, tape, job, cover.mvc, progress)
        length_s = exam.length_s
        if why_not:
            warnings.append(AS_SHOWN.format(why_not))
    else:
        results, length_s = _sort_afresh(tape, job, cover.mvc, progress)
    examination = results.examination
    remove_results(folder)
    results.write(folder)
    if exam and (plan := exam.header.protocol) and job.recipe.method == "online":
        warnings += write_holds(exam, plan, examination.chronicle.holds.values(), folder)
    warnings = list(dict.fromkeys([*cover.warnings, *tape.warnings, *warnings]))
    if job.report:
        write_report(
            folder / "report.html", replace(cover, warnings=warnings), examination, length_s
        )
    for alarm, held_s in examination.chronicle.alarm_times(length_s):
        where = f" on {alarm.channel}" if alarm.channel and len(channels) > 1 else ""
        warnings.append(f"{alarm_name(alarm.kind)}{where}: the alarm stood for {held_s:.1f} s.")
    units = sum(len(examination.units(site)) for site in examination.edits.sites)
    return Summary(
        length_s=length_s,
        units=units,
        profile=job.recipe.profile.name,
        warnings=warnings,
        interrupted=why_not == INTERRUPTED,
    )


def cover_of(
    tape: Tape, recipe: Recipe, reference: Reference | None, mvc: GivenMvc = NO_MVC
) -> Cover:
    """Describe a tape for its report."""
    exam = tape.exam
    given, mvc_warnings = mvc.of(tape.channels, recipe)
    return Cover(
        title=exam.folder.resolve().name if exam else tape.first.name,
        source=tape.first,
        recipe=recipe,
        reference=reference,
        mvc=(exam.header.mvc if exam else {}) | given,
        started=exam.header.started if exam else None,
        warnings=[*tape.warnings, *recipe.check_rate(tape.first.rate_hz), *mvc_warnings],
    )


class _SortsOtherwiseError(Exception):
    """Sorting an exam again does not repeat its stored firings."""


def _sort_afresh(
    tape: Tape, job: Job, mvc: Mapping[str, float], progress: Callable[[float], None]
) -> tuple[Results, float]:
    """Return the results of a tape's signal alone, and its length."""
    results = Results(Examination(mvc=mvc), job.recipe.emg(tape.channels))
    analysis = _sort(tape, job, results.take, progress)
    if not analysis.time_s:
        raise InputError(f"{tape.first.name} holds no samples.")
    results.revise(analysis.finals)
    return results, analysis.time_s


def _look_again(
    exam: Exam, tape: Tape, job: Job, mvc: Mapping[str, float], progress: Callable[[float], None]
) -> tuple[Results, str]:
    """Return an exam's results, revised if possible, and why they are not, or "".

    The examiner's edits name units by their ids, so they hold only for a sorting that repeats the
    stored one. Another release's may not, nor one without the fault that the exam met.
    """
    awaited: dict[str, Iterator[Firing]] = {}  # the stored firings not yet repeated
    cuts: list[Acted] = []

    def shown() -> Results:
        results = Results(Examination(exam.amendments(), mvc), job.recipe.emg(tape.channels))
        for event in exam.events():
            results.take(event)
            if isinstance(event, Acted) and isinstance(event.action, Cut):
                cuts.append(event)
        return results

    def check(event: AnyEvent) -> None:
        if isinstance(event, Sorted):
            for again, stored in zip(event.firings, awaited.get(event.channel, ()), strict=False):
                if (again.time_s, again.unit) != (stored.time_s, stored.unit):
                    raise _SortsOtherwiseError

    whole = None  # the results as shown, while they are neither half read nor half revised
    try:
        results = whole = shown()
        skipped = [gap for gap in results.examination.chronicle.gaps if gap.reason == NOT_SORTED]
        awaited.update((label, iter(live)) for label, live in results.live.items())
        analysis = _sort(tape, job, check, progress, cuts, skipped)
        if any(next(left, None) for left in awaited.values()):
            raise _SortsOtherwiseError
        whole = None
        results.revise(analysis.finals)
        return results, ""
    except _SortsOtherwiseError:
        why_not = (
            f"sorting it again gives other firings than release {exam.header.release} did then. "
            "To sort the signal afresh, analyze its signal-1.hea"
        )
    except KeyboardInterrupt:
        why_not = INTERRUPTED
    except Exception as error:  # what was shown is worth having, whatever became of this
        why_not = f"it failed ({type(error).__name__})"
    return whole or shown(), why_not


def _sort(
    tape: Tape,
    job: Job,
    tell: Callable[[AnyEvent], None],
    progress: Callable[[float], None],
    cuts: Iterable[Acted] = (),
    skipped: Sequence[Gap] = (),
) -> Analysis:
    analysis = Analysis(replace(job.recipe, second_look=True), tell)
    alarms: list[Alarm] = []
    surveyed_s = 0.0

    def survey() -> None:
        nonlocal alarms, surveyed_s
        analysis.survey()
        if (now := analysis.alarms()) != alarms:
            tell(Alarmed(surveyed_s, alarms := now))
        progress(surveyed_s := analysis.time_s)

    playing = tape.play(lambda source: Replay(source, speed=None, block_ms=job.block_ms))
    with closing(playing):
        for item in interleave(without(playing, skipped), cuts):
            if isinstance(item, Segment):
                survey()
                analysis.begin(item)
                step = math.ceil(SURVEY_EVERY_S * item.rate_hz)
            elif isinstance(item, Block):
                for block in cut_at_multiples(item, step):
                    analysis.push(block)
                    if block_end(block) % step == 0:
                        survey()
            elif isinstance(item, Acted):
                analysis.new_site()
            else:
                tell(item)
    survey()
    analysis.finish()
    return analysis
