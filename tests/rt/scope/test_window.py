"""The window on a real socket, fed a known signal, so that each pixel has a right place."""

import itertools
import os

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QMenu

from rt.analysers.spontaneous.scope import DischargeCards, RestPage
from rt.bus.commands import (
    AddNote,
    KeepSite,
    MergeUnits,
    Reply,
    SaveExam,
    SetDetails,
    SetMarkers,
    SetMuscle,
    SetPolarity,
)
from rt.bus.messages import Alarm, ChannelStatus, ExamMessage, Playback, SiteInfo
from rt.bus.publisher import Publisher
from rt.presentation.palette import unit_colour
from rt.presentation.words import ALARM_NAMES
from rt.profiles import PROFILES
from rt.registry import analyser_of
from rt.scope.widgets import theme
from rt.scope.widgets.controls import KeyRow
from rt.scope.widgets.strip import RENEWED_EVERY_S
from rt.viewer import private
from tests.support.muaps import (
    RATE_HZ,
    make_kept,
    make_unit,
    signal_message,
    status_message,
    two_trains,
    unit_message,
)
from tests.support.scope import count_of, pixels_of


class Stage:
    """Publishes what a test gives it, keeps up a heartbeat, and collects the commands."""

    def __init__(self, publisher):
        self.publisher, self.commands, self.status = publisher, [], {}
        self.timer = QTimer(interval=20, timeout=self._beat)
        self.timer.start()

    def publish(self, *messages):
        for message in messages:
            self.publisher.publish(message)

    def _beat(self):
        self.publish(
            status_message(command_endpoint=self.publisher.command_endpoint, **self.status)
        )
        self.publisher.serve(
            lambda command: self.commands.append(command) or Reply(ok=False, text="No")
        )


@pytest.fixture
def stage(qapp):
    with Publisher("tcp://127.0.0.1:*") as publisher:
        stage = Stage(publisher)
        yield stage
        stage.timer.stop()


@pytest.fixture
def blank(stage, open_scope):
    examiner = open_scope(stage.publisher.endpoint)
    examiner.until(lambda: examiner.view.engine.contact == "present")
    return examiner


@pytest.fixture
def examiner(stage, blank):
    stage.publish(*two_trains())
    blank.until(lambda: len(blank.units) == 2)
    return blank


def divisions(plot, unit):
    """Return where a unit is drawn: divisions from the left, and up from the middle."""
    rows, columns = pixels_of(plot, unit_colour(unit), 60)
    return 10 * columns / plot.area.width(), 4 - 8 * rows / plot.area.height()


def test_muaps_are_drawn_true_to_the_graticule_in_their_colours(examiner):
    plot = examiner.window.trace.plot
    for unit, spike, height in ((1, 3, 2), (2, 7, 3.5)):  # at 5 ms and 100 µV per division
        across, up = divisions(plot, unit)
        assert (up.min(), up.max()) == pytest.approx((-height, height), abs=0.12)
        assert across[up.argmax()] == pytest.approx(spike + 0.1, abs=0.05)
    assert [unit for _, unit in plot.numbers] == [1, 2]

    examiner.press("Down", "V")
    across, up = divisions(plot, 2)
    assert (across[up.argmax()], up.max()) == pytest.approx((6.9, 1.75), abs=0.1)
    examiner.press("-")
    assert [item.text for item in examiner.window.trace.controls[:2]] == ["200 µV/div", "10 ms/div"]
    assert divisions(plot, 2)[0].mean() == pytest.approx(8.5, abs=0.15)


def test_each_plot_is_blank_without_a_signal_and_drawn_with_one(stage, blank):
    window = blank.window
    firings, triggered, interference, summary, *_ = (
        p for p in window.pages.pages if p.in_profile() and p.applies()
    )
    plots = [
        ("F", window.overview.plot, unit_colour(1)),
        ("F", firings.raster, unit_colour(2)),
        ("F", firings.rate, unit_colour(1)),
        ("T", triggered.cascade, unit_colour(1)),
        ("T", triggered.superimposed, unit_colour(1)),
        ("I", interference.spectrum, theme.ACCENT),
        ("I", interference.turns, theme.TEXT),
        ("K", summary.scatter, unit_colour(1)),
    ]
    for key, plot, colour in plots:
        blank.press(key)
        assert count_of(plot, colour) == 0
    kept = [make_kept(make_unit(n, 100 * n)) for n in (12, 13)]  # the second has unit 1's colour
    exam = ExamMessage(muscle="Biceps", site=1, site_start_s=0, kept=kept, notes=[], undoes=None)
    stage.publish(*two_trains(), exam)
    for key, plot, colour in plots:
        blank.press(key)
        blank.until(lambda plot=plot, colour=colour: count_of(plot, colour) > 5)
    blank.press("F")
    assert [count_of(window.side.cards[n - 1], unit_colour(n)) > 100 for n in (1, 2)] == [True] * 2
    assert np.unique(pixels_of(firings.raster, unit_colour(2))[1] // 4).size in range(20, 31)


def test_the_residual_shows_only_what_no_unit_explains(stage, examiner):
    def height():
        rows, _ = pixels_of(examiner.window.trace.plot, theme.MUTED, 8)
        return np.ptp(rows[rows > rows.max() - 200]) / examiner.window.trace.plot.area.height() * 8

    examiner.press("R", "Down", "Down")
    assert height() < 0.1
    stage.publish(unit_message(make_unit(2, 700, state="rejected")))
    examiner.until(lambda: examiner.units == [1])
    assert height() == pytest.approx(700 / 500, abs=0.25)


def test_a_frozen_trace_stands_and_scrolls_while_signal_goes_on_arriving(stage, examiner):
    view, plot = examiner.view, examiner.window.trace.plot
    examiner.press("Space")
    stage.publish(signal_message(100, np.zeros(RATE_HZ)))
    examiner.until(lambda: view.channel.history.end_s == 101)
    assert "Frozen" in examiner.states and count_of(plot, unit_colour(2)) > 100
    examiner.press("Left", "Left")
    assert view.window_s == pytest.approx((1.9, 1.95)) and count_of(plot, unit_colour(2)) == 0
    strip = examiner.window.overview.plot
    examiner.click(strip.viewport(), strip.pixel(-1.5, 0).toPoint())
    assert np.mean(view.window_s) == pytest.approx(0.5, abs=0.02)
    examiner.press("Space")
    assert view.window_s[1] == 101 and "Frozen" not in examiner.states


def test_the_strips_slide_between_renewals_and_a_past_burst_sets_their_scale(stage, examiner):
    window, history = examiner.window, examiner.view.channel.history
    raster, strip = window.pages.current.raster, window.overview.plot

    def newest_s():
        return 10 * pixels_of(raster, unit_colour(2))[1].max() / raster.area.width() - 10

    stage.publish(signal_message(2, np.zeros(round(4.01 * RATE_HZ))))
    examiner.until(lambda: history.end_s > 6)
    before_s, revision = newest_s(), examiner.view.revision(RENEWED_EVERY_S)
    stage.publish(signal_message(6.01, np.zeros(RATE_HZ // 10)))
    examiner.until(lambda: history.end_s > 6.1)
    assert examiner.view.revision(RENEWED_EVERY_S) == revision
    assert (before_s, newest_s()) == pytest.approx((-4.025, -4.125), abs=0.03)
    assert 0.3 < np.ptp(pixels_of(strip, unit_colour(1))[0]) / strip.area.height() < 0.6


def test_cursors_measure_time_and_amplitude(examiner):
    plot = examiner.window.trace.plot
    examiner.press("C")
    assert examiner.view.frozen and plot.measurement().startswith("Δt 15.0 ms (66.7 Hz)")
    examiner.drag(plot, 6.5, 8.5)
    assert plot.cursors[1].value() == pytest.approx(8.5, abs=0.02)
    assert plot.measurement().endswith("peak to peak 700 µV")


def test_dragging_a_marker_and_merging_send_their_commands_and_show_the_answer(stage, examiner):
    examiner.drag(examiner.window.side.cards[1], 6, 10)
    examiner.until(lambda: examiner.window.footer.reply.text == "No")
    examiner.press("J", "Esc", "2", "J", "1", "Enter")
    examiner.until(lambda: len(stage.commands) == 2)
    markers, merge = stage.commands
    assert isinstance(markers, SetMarkers) and markers.unit == 2
    assert (markers.onset_ms, markers.end_ms) == pytest.approx((-4, 10), abs=0.3)
    assert merge == MergeUnits(channel="EMG", unit=2, into=1)


def exam_message(**fields):
    usual = {"muscle": "Biceps", "site": 1, "site_start_s": 0, "kept": [], "notes": []}
    return ExamMessage(**usual | {"undoes": None} | fields)


def test_merging_unlike_units_asks_first(stage, examiner):
    stage.publish(unit_message(make_unit(3, 60)))
    examiner.until(lambda: 3 in examiner.units)
    examiner.press("3", "J", "2", "Enter")
    assert "3 (60 µV) and 2 (700 µV)" in examiner.window.question.label.text()
    examiner.press("Enter", "X", "Esc", "3", "J", "2", "Enter", "Y")
    examiner.until(lambda: stage.commands)
    assert stage.commands == [MergeUnits(channel="EMG", unit=3, into=2)]


def test_a_new_muscle_is_picked_by_mouse_and_asks_about_the_units_on_screen(stage, examiner):
    stage.publish(exam_message())
    examiner.until(lambda: examiner.view.muscle == "Biceps")
    examiner.click(examiner.window.header, QPoint(20, 20))
    offers = examiner.window.footer.entry.completer().popup()
    assert offers.isVisible()
    examiner.click(offers.viewport(), offers.visualRect(offers.model().index(1, 0)).center())
    examiner.until(lambda: examiner.view.question)
    assert not stage.commands
    examiner.press("Enter")
    examiner.until(lambda: len(stage.commands) == 2)
    assert stage.commands == [KeepSite(), SetMuscle(muscle="Abductor digiti minimi, left")]


def test_a_kept_unit_is_chosen_by_its_name_and_a_click_lists_another_muscle(stage, examiner):
    kept = [make_kept(make_unit(n), muscle=m) for n, m in ((2, "Biceps"), (26, "Biceps"), (5, "X"))]
    sites = [
        SiteInfo(site=n, muscle=m, start_s=0, cleared=False) for n, m in ((1, "X"), (2, "Biceps"))
    ]
    stage.publish(exam_message(kept=kept, site=2, sites=sites))
    examiner.until(lambda: examiner.view.kept)
    volume = examiner.window.sound.volume
    examiner.press("F3")
    examiner.type("1.26")
    assert (examiner.view.selected.unit.unit, examiner.window.sound.volume) == (26, volume)
    page = examiner.window.pages.current
    page.grab()
    assert [row.figures["MUAPs"] for row in page.rows] == ["1", "2"]
    examiner.click(page, page.targets["X"][0].center().toPoint())
    assert examiner.units == [5]


def test_a_unit_that_does_not_count_is_dimmed_and_can_be_made_to(stage, examiner):
    stage.publish(unit_message(make_unit(3, firings=3)))
    examiner.until(lambda: 3 in examiner.units)
    cards, (tally,) = examiner.window.side.cards, examiner.window.header.items[-1:]
    assert tally.text == "2 of 20 MUAPs, 2 not yet kept"
    assert cards[2].remark()[0] and not count_of(cards[2], unit_colour(3))
    examiner.press("3", ";", "Tab", ";")
    examiner.until(lambda: len(stage.commands) == 2)
    assert [(command.unit, command.counts) for command in stage.commands] == [(3, True), (1, False)]


def test_cards_can_share_one_gain(examiner):
    def ratio():
        first, second = (
            np.ptp(pixels_of(card, unit_colour(card.unit))[0])
            for card in examiner.window.side.cards
        )
        return first / second

    assert ratio() == pytest.approx(1, abs=0.1)
    examiner.press("/")
    examiner.until(lambda: ratio() == pytest.approx(400 / 700, abs=0.05))


def test_details_and_polarity_are_sent_and_only_what_changed(stage, examiner):
    examiner.press("V", "F2")
    form = examiner.window.footer.details
    assert form.focusWidget() is form.subject
    form.age.setText("young")
    form.accept()
    assert "in years" in form.complaint.text()
    form.age.setText("31")
    form.accept()
    examiner.until(lambda: len(stage.commands) == 2)
    assert stage.commands == [SetPolarity(negative_up=True), SetDetails(age="31")]


def test_the_engines_own_window_names_the_file_warns_and_offers_to_keep_edits(stage, open_scope):
    ours, theirs = os.pipe()
    stage.status = {"source_kind": "file", "recording": False, "source_name": ""}
    stage.status["playback"] = Playback(length_s=9, speed=1, paused=False)
    examiner = open_scope(stage.publisher.endpoint, os.fdopen(ours, "rb"))
    window, pipe = examiner.window, private.writing(os.fdopen(theirs, "wb"))
    for line in (private.Private(title="a <b>.edf"), private.Private(warning="Cut <i>short"), None):
        pipe.put(line)
    examiner.until(lambda: window.warnings.isVisible() and examiner.view.engine.playback)
    assert (window.windowTitle(), window.warnings.label.text()) == (
        "a <b>.edf – muapscope",
        "Cut <i>short",
    )
    examiner.press("Esc")
    assert not window.warnings.isVisible()
    stage.publish(exam_message(undoes="the note"))
    examiner.until(lambda: examiner.view.engine.exam)
    assert not window.close()
    examiner.press("Enter")
    examiner.until(lambda: stage.commands == [SaveExam()])
    assert not window.close()
    examiner.press("D")
    assert not window.isVisible()


def test_an_empty_site_says_why(stage, blank):
    stage.status = {"state": "ended", "time_s": 9, "source_rate_hz": 1000}
    blank.until(lambda: "1000 Hz is too slow" in blank.window.side.hint)


def test_the_needle_is_not_blamed_while_the_sorter_compiles(stage, blank):
    stage.status = {"time_s": 9, "alarms": [Alarm("compiling", "No units yet.", "EMG")]}
    blank.until(lambda: "once the sorter is compiled" in blank.window.side.hint)


def test_typing_a_held_key_and_leaving_the_help_never_act_on_the_exam(stage, examiner, qapp):
    examiner.press("N")
    examiner.type("x d u")
    examiner.press("Down", "Esc", "?", "Enter")
    held = QKeyEvent(
        QKeyEvent.Type.KeyPress, Qt.Key.Key_X, Qt.KeyboardModifier.NoModifier, "x", True
    )
    qapp.sendEvent(examiner.window, held)
    examiner.press("Enter")
    examiner.until(lambda: stage.commands)
    assert stage.commands == [KeepSite()] and examiner.view.gain.automatic


def test_a_muscle_is_named_from_the_offers_with_one_enter(stage, examiner):
    examiner.press("M")
    examiner.type("delt")
    examiner.press("Down", "Enter", "N")
    examiner.type("Calm")
    examiner.press("Enter", "Space")
    examiner.until(lambda: len(stage.commands) == 2)
    assert stage.commands == [SetMuscle(muscle="Deltoid"), AddNote(text="Calm")]
    assert examiner.view.frozen


def test_keys_can_be_clicked_and_no_two_controls_share_one(examiner):
    examiner.click(examiner.window.trace.findChild(KeyRow), QPoint(8, 15))
    assert examiner.view.gain.per_division == 50
    window = examiner.window
    everywhere = [item for group in window.groups.values() for item in group]
    panels = [*window.sides.values(), *window.pages.pages]
    for profile in PROFILES.values():
        # Keys may recur on the pages of different profiles, and on panels that take turns.
        foreign = [one for one in panels if analyser_of(type(one)) not in profile.analysers]
        pages = [page for page in window.pages.pages if page not in foreign]
        for side, page in itertools.product(window.sides.values(), pages):
            if isinstance(side, DischargeCards) and not isinstance(page, RestPage):
                continue  # those cards come with that page only
            if page.key == "T" and not profile.isolates_units:
                continue  # where that page has no keys
            away = [one for one in panels if one in foreign or one not in (side, page)]
            idle = [item for panel in away for item in panel.controls]
            keys = [key for item in everywhere if item not in idle for key in item.keys]
            for other in (one for one in foreign if one in window.pages.pages):
                keys.remove(other.key)
            # A step may have its page's key, and only the needle has steps.
            for key in ("F", "F7") if profile.name == "needle" else ("E", "F", "F7", "F8"):
                keys.remove(key)
            assert len(keys) == len(set(keys)), [key for key in keys if keys.count(key) > 1]


def test_the_help_lists_only_the_keys_of_this_profile(examiner):
    listed = [item for group in examiner.window.help.groups().values() for item in group]
    assert not any(item.help.startswith("Surface") for item in listed)
    assert [item.help for item in listed if "F" in item.keys] == [
        "Collect MUAPs, with their raster and rates"
    ]


def test_every_alarm_shows_and_a_lost_signal_blanks_the_trace(stage, examiner):
    window = examiner.window
    assert examiner.states == ["● Recording"] and count_of(window.header, theme.CAUTION) == 0
    stage.status = {"alarms": [Alarm(kind, f"About {kind}") for kind in reversed(ALARM_NAMES)]}
    examiner.until(lambda: set(ALARM_NAMES.values()) <= set(examiner.states))
    assert count_of(window.header, theme.CAUTION) > 1000 < count_of(window.trace, theme.DANGER)
    assert count_of(window.trace.plot, unit_colour(2)) == 0
    stage.status = {"recording": False}
    examiner.until(lambda: examiner.states == ["Not recording"])
    assert not window.banner.isVisible() and count_of(window.trace.plot, unit_colour(2)) > 100


def test_an_uncalibrated_channel_is_marked_and_nothing_is_labelled_in_volts(
    stage, blank, monkeypatch
):
    stage.status = {"amplitude_unit": "a.u."}
    blank.until(lambda: "Uncalibrated" in blank.states)
    written, write = set(), theme.write
    monkeypatch.setattr(
        theme,
        "write",
        lambda p, box, text, *a, **k: written.add(text) or write(p, box, text, *a, **k),
    )
    stage.publish(*two_trains(scale=1e-4, amplitude_unit="a.u."))
    blank.until(lambda: len(blank.units) == 2)
    for key in "CFTIK":
        blank.press(key)
        blank.window.grab()
    assert "0.01 a.u./div" in written and "0.0400 a.u." in written
    assert not [text for text in written if "µV" in text or "mV" in text]


def test_many_units_are_paged_and_chosen_by_number(stage, examiner):
    stage.publish(*(unit_message(make_unit(number)) for number in range(3, 27)))
    examiner.until(lambda: len(examiner.units) == 26)
    assert examiner.window.side.caption == "1–20 of 26 units"
    examiner.type("23")
    examiner.until(lambda: examiner.window.side.caption == "21–26 of 26 units")
    assert [
        card.unit for card in examiner.window.side.cards if card.chosen and card.isVisible()
    ] == [23]


def test_one_of_many_channels_is_picked_from_a_list(stage, blank, qtbot):
    labels = ["A&B", *"CDEFG"]
    stage.status = {
        "channels": [ChannelStatus(channel=c, amplitude_unit="uV", conditions=None) for c in labels]
    }
    blank.until(lambda: blank.view.channel.label == "A&B")
    blank.press("L")
    menu = blank.window.findChild(QMenu)
    for key in (Qt.Key.Key_Up, Qt.Key.Key_Return):
        qtbot.keyClick(menu, key)
    assert blank.view.channel.label == "G" and stage.commands == []


def test_polarity_and_volume_are_remembered(stage, examiner, open_scope):
    examiner.press("V", ",")
    again = open_scope(stage.publisher.endpoint)
    assert again.view.negative_up and again.window.sound.volume == examiner.window.sound.volume == 7


def test_the_subject_sees_a_chosen_units_rate_and_hears_its_firings(stage, examiner):
    feedback, sound = examiner.window.pages.current.feedback, examiner.window.sound
    examiner.press("@")
    assert feedback.isVisible() and feedback.plot.words == "Nothing to follow yet"
    examiner.press("!", "}", "%", "Space", "K")  # whatever the examiner looks at
    feedback.refresh()
    ((rate_hz, colour, _),) = feedback.plot.heads
    channel = examiner.view.channel
    times_s, ids = channel.firings(0, channel.sorted_until_s)
    assert rate_hz == pytest.approx(1 / np.diff(times_s[ids == 1]).mean(), rel=0.05)
    assert colour == unit_colour(1) and count_of(feedback.plot, colour) > 500
    assert np.mean(feedback.plot.band) == feedback.middle_hz and feedback.middle_hz % 1 == 0.5

    played = []
    sound._speaker.play = lambda samples, rate_hz: played.append(samples)
    sound._click(1, 2, 1)
    loud = np.flatnonzero(np.abs(played[0]) > 0.1)
    assert 1 + np.sum(np.diff(loud) > 400) == np.sum((ids == 1) & (times_s >= 1) & (times_s < 2))
    stage.status = {"alarms": [Alarm("signal_lost", "Gone")]}
    examiner.until(lambda: feedback.plot.words == "No signal")
    examiner.press("@")
    assert not feedback.isVisible() and not examiner.view.clicking
