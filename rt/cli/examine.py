"""Runs an exam from its first sample to its result files."""

import gc
import math
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from drivers.errors import InputError, MuapscopeError
from drivers.source import Source
from rt.bus.findings import Guidance
from rt.cli.compiling import compile_sorter
from rt.cli.output import say, warn
from rt.cli.progress import progress_bar
from rt.cli.session import Session
from rt.exam.engine import Engine
from rt.exam.events import Segment
from rt.exam.feeds.live import LiveFeed
from rt.exam.feeds.playback import Playback
from rt.exam.feeds.tape import Tape
from rt.exam.protocol.effort import WithForce
from rt.exam.protocol.guide import Guide
from rt.exam.protocol.holds import LABELS, join_cohort
from rt.exam.protocol.plan import Plan
from rt.exam.recording.layout import Header
from rt.exam.recording.reader import Exam
from rt.exam.recording.recorder import Recorder, amend, new_exam_folder
from rt.exam.reporting import Cover, Reporter
from rt.exam.results.batch import NO_MVC, Job, analyze, cover_of, recipe_of
from rt.exam.screening.screener import Screener
from rt.exam.surface.mvc import GivenMvc

UNATTENDED_WAIT_S = 20.0  # for room on the disk, with nobody at a terminal


class Protocol(NamedTuple):
    """A guided recording: its plan, its source, and who besides the viewers sees the target."""

    plan: Plan
    source: WithForce
    cohort: str  # the name of the table that a labelled subject joins
    show: Callable[[Guidance], None] = lambda guidance: None


def acquire(
    session: Session,
    source: Source,
    *,
    duration_s: float | None,
    record: Path | None,
    mvc: GivenMvc = NO_MVC,
    protocol: Protocol | None = None,
) -> None:
    """Examine with a live source."""
    setup = session.setup
    compile_sorter(session.goes_on)
    session.await_viewer()
    info = source.open()
    try:
        recipe = replace(setup.recipe(), force=protocol.source.force if protocol else None)
        given, mvc_warnings = mvc.of(info.channels, recipe)
        cover = Cover(
            title=info.name,
            source=Segment.of(info),
            recipe=recipe,
            mvc=given,
            reference=setup.reference,
            started=datetime.now().astimezone(),
            warnings=[*info.warnings, *recipe.check_rate(info.rate_hz), *mvc_warnings],
        )
        _run(
            session,
            lambda recorder: LiveFeed(source, info, duration_s=duration_s, recorder=recorder),
            cover,
            record,
            protocol=protocol,
        )
    except InputError:  # before any feed has taken the source over
        source.close()
        raise


def play(
    session: Session,
    tape: Tape,
    *,
    speed: float | None,
    duration_s: float | None,
    record: Path | None,
    mvc: GivenMvc = NO_MVC,
    protocol: Protocol | None = None,
) -> None:
    """Examine with a tape. At its end an open scope stays, unless a duration was given."""
    recipe = replace(recipe_of(tape.exam), method="stored") if tape.exam else session.setup.recipe()
    if protocol:
        recipe = replace(recipe, force=protocol.source.force)
    recipe.check_rate(tape.first.rate_hz)  # refused before a minute of compiling
    compile_sorter(session.goes_on)
    cover = cover_of(tape, recipe, session.setup.reference, mvc)
    session.await_viewer()
    _run(
        session,
        lambda recorder: Playback(tape, speed=speed, duration_s=duration_s, recorder=recorder),
        cover,
        record,
        reviewed=tape.exam,
        lingers=duration_s is None,
        protocol=protocol,
    )
    for warning in tape.warnings:
        if warning not in cover.warnings:
            warn(warning)


def _run(
    session: Session,
    make_feed: Callable[[Recorder | None], LiveFeed | Playback],
    cover: Cover,
    record: Path | None,
    *,
    reviewed: Exam | None = None,
    lingers: bool = False,
    protocol: Protocol | None = None,
) -> None:
    for warning in cover.warnings:
        warn(warning)
    gc.freeze()  # or a full collection would walk every imported module between two samples
    gc.enable()
    session.stop_gently()
    with ExitStack() as stack:
        plan = protocol.plan if protocol else reviewed.header.protocol if reviewed else None
        recorder = _start_recorder(record, cover, reviewed, plan) if record else None
        if recorder:
            stack.callback(recorder.close)
            stack.callback(_await_disk, session, recorder)
        folders = [exam.folder for exam in (recorder, reviewed) if exam]
        reporter = Reporter(cover, [*folders, Path(session.setup.settings.recording.folder)])
        stack.callback(reporter.close)
        lead, force = cover.source.channels[0].label, cover.recipe.force
        guide = Guide(protocol.plan, lead, force, protocol.show) if protocol else None
        Engine(
            make_feed(recorder),
            cover,
            session.publisher,
            reporter,
            recorder,
            guide=guide,
            screener=Screener(session.model, cover.recipe) if session.model else None,
        ).run(lambda ended: session.goes_on() and (not ended or (lingers and session.has_window)))
    session.close_viewers()
    for path in reporter.written:
        say(f"Report: {path}")
    if recorder:
        gc.collect()  # the engine's cycles hold every firing, and the second look needs the room
        _conclude(session, recorder.folder, cover)
        if protocol and guide:
            _hand_to_screening(recorder.folder, protocol, complete=guide.complete)


def _await_disk(session: Session, recorder: Recorder) -> None:
    """What waits in memory is given up only at the examiner's word, if there is one."""
    deadline = time.monotonic() + (math.inf if sys.stderr.isatty() else UNATTENDED_WAIT_S)

    def ask_for_room(cause: str) -> None:
        session.close_viewers()
        session.go_on()
        warn(
            f"The end of the exam is not on disk yet ({cause}). Free some space on the disk of "
            f"{recorder.folder}, or connect it again, and it will be written. Ctrl-C gives it up."
        )

    recorder.wait(ask_for_room, lambda: not session.goes_on() or time.monotonic() > deadline)


def _hand_to_screening(folder: Path, protocol: Protocol, *, complete: bool) -> None:
    say(f"For `muapscope screen predict`: {folder / LABELS}")
    table = folder.parent / protocol.cohort
    if protocol.plan.label and complete:
        join_cohort(table, folder)
        say(f"Added to the table for `muapscope screen train`: {table}")
    elif protocol.plan.label:
        warn(f"An unfinished protocol is not added to {table}.")


def _start_recorder(
    parent: Path, cover: Cover, reviewed: Exam | None, plan: Plan | None
) -> Recorder:
    header = Header(
        release=reviewed.header.release if reviewed else version("muapscope"),
        started=cover.started or datetime.now().astimezone(),
        profile=cover.recipe.profile.name,
        mains_hz=cover.recipe.mains_hz,
        mvc=dict(cover.mvc),
        force=cover.recipe.force,
        protocol=plan,
    )
    recorder = Recorder(new_exam_folder(parent, header), header)
    if reviewed:
        for acted in reviewed.amendments():
            amend(recorder.folder, acted)
    say(f"Recording in {recorder.folder}")
    return recorder


def _conclude(session: Session, folder: Path, cover: Cover) -> None:
    """Add the result files and the report. An interrupt skips the second look, and only that."""
    try:
        tape = Tape(Exam(folder))
    except InputError as error:
        raise MuapscopeError(str(error)) from None  # no input was at fault
    job = Job(recipe=replace(cover.recipe, method="online"), reference=cover.reference)
    session.go_on()
    with progress_bar("Second look (Ctrl-C skips it)", tape.length_s) as show:

        def progress(time_s: float) -> None:
            if not session.goes_on():
                raise KeyboardInterrupt  # here alone, so that none can cut the writing short
            show(time_s)

        summary = analyze(tape, folder, job, progress)
    for warning in summary.warnings:
        warn(warning)
    say(f"Saved the exam, its results and its report in {folder}")
