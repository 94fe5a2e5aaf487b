"""Runs an exam from its first sample to its result files."""

import gc
import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from drivers.errors import InputError, MuapscopeError
from drivers.source import Source
from rt.batch.analyze import Job, analyze
from rt.batch.finishing import Progress, read_as
from rt.batch.reviewing import OpenReview
from rt.cli.compiling import await_compiler, compile_sorter
from rt.cli.output import say, warn
from rt.cli.progress import progress_bar
from rt.cli.session import Session
from rt.engine.feeds.feed import Feed
from rt.engine.feeds.live import LiveFeed
from rt.engine.feeds.replay import ReplayFeed
from rt.engine.feeds.replayable import Replayable
from rt.engine.service import Service
from rt.exam.config import ExamInfo
from rt.exam.events import ActionEvent, Segment
from rt.exam.recording.layout import AMENDMENTS, TRAINS, ExamHeader
from rt.exam.recording.reader import StoredExam
from rt.exam.recording.recorder import Recorder, new_exam_folder
from rt.exam.recording.starts import start_files
from rt.exam.recording.writer import TAKEN, append_events
from rt.report.reporter import Reporter

UNATTENDED_WAIT_S = 20.0  # for room on the disk, with nobody at a terminal
LAST_ACTION_S = 0.001  # of signal after it, so that it is still taken

Prepare = Callable[[ExamInfo], ExamInfo]  # adds what the analysers are given, once a source is open


class _Recording(NamedTuple):
    parent: Path
    amendments: Sequence[ActionEvent] = ()
    copied: StoredExam | None = None
    until_s: float = math.inf


def acquire(
    session: Session,
    source: Source,
    prepare: Prepare,
    duration_s: float | None,
    record: Path | None,
    *,
    at_once: bool = False,
) -> Path | None:
    """Examine with a live source. Return the exam's folder, if it was recorded.

    `at_once`, a first start does not wait for the sorter to be compiled.
    """
    config = session.setup.config()
    compile_sorter(session.goes_on, config.profile, at_once=at_once)
    session.await_viewer()
    opened = source.open()
    try:
        info = ExamInfo(
            title=opened.name,
            source=(segment := Segment.of(opened)),
            channels=segment.channels,
            config=config,
            reference=session.setup.reference,
            started=datetime.now().astimezone(),
            warnings=[*opened.warnings, *config.check_rate(opened.rate_hz)],
        )
        return _run(
            session,
            lambda recorder: LiveFeed(source, opened, duration_s=duration_s, recorder=recorder),
            prepare(info),
            _Recording(record) if record else None,
        )[0]
    except InputError:  # before any feed has taken the source over
        source.close()
        raise


def play(
    session: Session,
    replayable: Replayable,
    prepare: Prepare,
    duration_s: float | None,
    record: Path | None,
    speed: float | None,
) -> Path | None:
    """Examine with a recording. At its end an open scope stays, unless a duration was given."""
    reviewed = replayable.exam
    inverted = session.setup.stated_inverted
    if reviewed and record and inverted is not None:  # only the copy is corrected
        read_as(reviewed, inverted)
    config = replace(reviewed.config, review=True) if reviewed else session.setup.config()
    info = replayable.info(config, session.setup.reference)  # may refuse, so before compiling
    compile_sorter(session.goes_on, config.profile)
    info = prepare(info)
    if not reviewed:
        return _play(session, replayable, info, duration_s, record, speed)
    with closing(OpenReview(reviewed, info)) as review:
        review.remember_recording()
        if not record and review.writer.refusal == TAKEN:
            warn(f"You can look, but not edit. {TAKEN}")
        if reviewed.lacks_final:
            with _second_look(session, reviewed.length_s) as progress:
                review.finish(progress)
        if inverted is not None and review.correct_polarity(inverted):
            info = review.info
            say("Corrected the exam's polarity. Its units and edits stay.")
        try:
            return _play(
                session, replayable, info, duration_s, record, speed, None if record else review
            )
        finally:
            session.go_on()
            session.editor_channel = review.editor_channel
            with _second_look(session, reviewed.length_s, "Renewing the results") as progress:
                if not record and review.renew(progress):
                    say(f"Renewed the tables and the report in {reviewed.folder}")


def _play(
    session: Session,
    replayable: Replayable,
    info: ExamInfo,
    duration_s: float | None,
    record: Path | None,
    speed: float | None,
    review: OpenReview | None = None,
) -> Path | None:
    reviewed = replayable.exam
    session.await_viewer()
    lingers, told = duration_s is None, {*info.warnings, *replayable.warnings}

    def feed(recorder: Recorder | None) -> Feed:
        made = ReplayFeed(replayable, speed=speed, duration_s=duration_s, recorder=recorder)
        if reviewed and session.has_window and lingers and speed == 1 and not recorder:
            made.show_results()
        return made

    def pass_on_warnings() -> None:
        """Some damage comes to light only as it is played."""
        for warning in replayable.warnings:
            if warning not in told:
                told.add(warning)
                warn(warning)

    amendments = reviewed.amendments() if reviewed else []
    recording = _Recording(record, amendments, reviewed, duration_s or math.inf) if record else None
    folder, to_save = _run(
        session, feed, info, recording, pass_on_warnings, review, lingers=lingers
    )
    pass_on_warnings()
    return _save(session, replayable, to_save) if to_save else folder


def _save(session: Session, replayable: Replayable, ended: Service) -> Path | None:
    """Play a file again, flat out and recorded, with the actions that were taken on it."""
    (timed, amendments), info = ended.exam.to_store(), replace(ended.exam.info, warnings=())

    def feed(recorder: Recorder | None) -> Feed:
        length_s = ended.furthest_s + LAST_ACTION_S
        made = ReplayFeed(
            replayable, speed=None, duration_s=length_s, recorder=recorder, actions=timed
        )
        made.shown_from_s = math.inf
        return made

    session.go_on()
    session.given.clear()
    parent = Path(session.setup.settings.recording.folder)
    return _run(session, feed, info, _Recording(parent, amendments))[0]


def _run(
    session: Session,
    make_feed: Callable[[Recorder | None], Feed],
    info: ExamInfo,
    recording: _Recording | None,
    attend: Callable[[], None] = lambda: None,
    review: OpenReview | None = None,
    *,
    lingers: bool = False,
) -> tuple[Path | None, Service | None]:
    """Return the exam's folder if it was recorded, or else the service if it is to be saved."""
    for warning in info.warnings:
        warn(warning)
    gc.freeze()  # or a full collection would walk every imported module between two samples
    gc.enable()
    session.stop_gently()
    with ExitStack() as stack:
        recorder = _start_recorder(recording, info) if recording else None
        if recorder:
            stack.callback(recorder.close)
            stack.callback(_await_disk, session, recorder)
        feed = make_feed(recorder)
        folders = [exam.folder for exam in (recorder, feed.reviewed) if exam]
        reporter = Reporter([*folders, Path(session.setup.settings.recording.folder)])
        stack.callback(reporter.close)
        service = Service(feed, info, session.publisher, reporter, recorder, session.given, review)
        service.run(partial(_goes_on, session, service, attend, lingers))
    session.close_viewers()
    for path in reporter.written:
        say(f"Report: {path}")
    if not recorder:
        return None, service if service.to_be_saved else None
    del service
    gc.collect()  # the engine's cycles hold every firing, and the second look needs the room
    _conclude(session, recorder.folder, info)
    return recorder.folder, None


def _goes_on(
    session: Session, service: Service, attend: Callable[[], None], lingers: bool, ended: bool
) -> bool:
    attend()
    session.name_exam(service.exam.info.title, service.exam.details)
    return session.goes_on() and (not ended or (lingers and session.has_window))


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


def _start_recorder(recording: _Recording, info: ExamInfo) -> Recorder:
    parent, amendments, copied, until_s = recording
    header = ExamHeader.of(info, copied.header if copied else None)
    header = structs.replace(header, started=header.started or datetime.now().astimezone())
    recorder = Recorder(
        new_exam_folder(parent, header), header, start_files(info.config.start_from)
    )
    append_events(recorder.folder / AMENDMENTS, amendments)
    late = copied.late if copied else ()
    append_events(
        recorder.folder / TRAINS, (e for e in late if getattr(e, "end_s", e.time_s) <= until_s)
    )
    say(f"Recording in {recorder.folder}")
    return recorder


@contextmanager
def _second_look(
    session: Session, length_s: float | None, title: str = "Second look (Ctrl-C skips it)"
) -> Iterator[Progress]:
    with progress_bar(title, length_s) as show:

        def progress(time_s: float) -> None:
            if not session.goes_on():
                raise KeyboardInterrupt  # here alone, so that none can cut the writing short
            show(time_s)

        yield progress


def _conclude(session: Session, folder: Path, info: ExamInfo) -> None:
    """Add the result files and the report. An interrupt skips the second look, and only that."""
    try:
        replayable = Replayable(StoredExam(folder))
    except InputError as error:
        raise MuapscopeError(str(error)) from None  # no input was at fault
    job = Job(config=info.config, reference=info.reference)
    session.go_on()
    with suppress(KeyboardInterrupt):  # which then skips the second look too
        await_compiler(session.goes_on)
    with _second_look(session, replayable.length_s) as progress:
        outcome = analyze(replayable, folder, job, progress)
    for warning in outcome.warnings:
        warn(warning)
    say(f"Saved the exam, its results and its report in {folder}")
