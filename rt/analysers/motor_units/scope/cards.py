"""The grid of cards, and the keys that choose, reject and merge units."""

import time

from PySide6.QtCore import QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from rt.analysers.motor_units.messages import CountUnit
from rt.analysers.motor_units.muscle import counts
from rt.analysers.motor_units.scope.card import UnitCard
from rt.analysers.motor_units.scope.waveform import shared_heights
from rt.analysers.motor_units.words import why_no_units
from rt.bus.commands import MergeUnits, RejectUnit
from rt.bus.messages import UnitMessage
from rt.measures.similarity import similarity
from rt.presentation.words import amplitude
from rt.scope.view import Listed, Question, View
from rt.scope.widgets import theme
from rt.scope.widgets.controls import Control, KeyRow, switch
from rt.scope.widgets.layout import column, row
from rt.scope.widgets.panel import SidePanel

GRIDS = ((2, 3), (3, 3), (3, 4), (4, 4), (4, 5))  # columns and rows, by the number of units
SMALLEST_CARD = (112, 112)
GAP = 6
MAY_BE_ONE = 0.8  # the similarity of one shape at twice the size
PATIENCE_S = 5.0  # before saying why there are no units
TYPING_S = 1.0  # digits that follow each other so closely make one number


class Cards(SidePanel):
    """Where there are more units than cards, the page with the chosen one is shown."""

    group, for_arrays = "Examine", False

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.cards: list[UnitCard] = []
        self.caption = self.hint = ""
        self._grid = QWidget()
        self._outdated: set[int] = set()
        self._vacant: list[QRect] = []
        self._turn = 0
        self._typed, self._typed_s = "", 0.0

        def any_unit() -> bool:
            return view.selected is not None and view.merging is None and not view.engine.guided

        self.controls = [
            Control(
                {"Tab": lambda: view.select_next(1)},
                "Choose",
                "Choose the next {unit}; or type its number",
                available=lambda: view.selected is not None,
            ),
            Control({"X": self._reject}, "Reject", "Reject the chosen {unit}", available=any_unit),
            Control(
                {"J": self._start_merge},
                "Merge",
                "Merge the chosen {unit} into another",
                available=lambda: any_unit() and len(view.listed) > 1 and not view.listing_kept,
            ),
            Control(
                {";": self._count},
                "Count",
                "Have the chosen {unit} count or not, whatever the rule says",
                available=lambda: any_unit() and view.engine.profile.isolates_units,
            ),
            switch("/", view, "common_gain", "One gain", "Give all cards the same gain"),
        ]
        self.passing = [
            Control(
                {"Enter": self._finish_merge},
                self._merge_label,
                "",
                available=lambda: view.merging is not None,
            )
        ]
        self._keys = KeyRow(self.controls[1:])
        self.setLayout(column(row(None, self._keys), (self._grid, 1), gap=2))

    def takes_key(self, name: str) -> bool:
        """Choose a unit by its number, or a kept one by its name, such as 5.26."""
        now_s = time.monotonic()
        before = self._typed[-8:] if now_s - self._typed_s < TYPING_S else ""
        if not ((name.isascii() and name.isdigit()) or (name in (".", ",") and before.isdigit())):
            return False
        self._typed, self._typed_s = before + name.replace(",", "."), now_s
        number = self._typed.rpartition(".")[2]
        if number and not self.view.select(int(number)):
            self.view.select(int(name))
        return True

    def _merge_label(self) -> str:
        into, noun = self.view.selected, self.view.unit.one
        return f"Merge {noun} {self.view.merging} into {noun} {into.unit.unit if into else ''}"

    def _finish_merge(self) -> None:
        """Merge the unit that was marked into the one that is chosen now."""
        view = self.view
        marked = next((one for one in view.listed if one.unit.unit == view.merging), None)
        view.merging = None
        if not (marked and (into := view.selected)):
            return
        command = MergeUnits(channel=into.channel, unit=marked.unit.unit, into=into.unit.unit)
        if similarity(marked.unit, into.unit) >= MAY_BE_ONE:
            view.send(command)
            return
        first, second = (
            f"{one.unit.unit} ({amplitude(one.unit.parameters.amplitude, one.amplitude_unit)})"
            for one in (marked, into)
        )
        view.question = Question(
            f"{view.unit.many.capitalize()} {first} and {second} do not look alike. "
            "Merged, their average would be the waveform of neither.",
            [("Y", "Merge them anyway", lambda: view.send(command))],
        )

    def refresh(self) -> None:
        view = self.view
        self._keys.refresh()
        listed, selected = view.listed, view.selected
        columns, rows = self._shape(len(listed))
        first = listed.index(selected) // (columns * rows) * columns * rows if selected else 0
        page = listed[first : first + columns * rows]
        self._set_caption(first, len(page), len(listed))
        if self.changed(
            len(page),
            columns,
            rows,
            view.sign,
            view.merging,
            view.shown,
            view.common_gain and shared_heights(view),
        ):
            self._arrange(len(page), columns, rows)
            self._outdated = set(range(len(page)))
        for index, (card, item) in enumerate(zip(self.cards, page, strict=False)):
            card.set_chosen(selected is not None and item.unit.unit == selected.unit.unit)
            if type(card.listed) is not type(item) or card.unit != item.unit.unit:
                self._redraw(index, item)
            elif card.listed is not item and (isinstance(item, UnitMessage) or card.listed != item):
                self._outdated.add(index)
        if self._outdated:  # news of all units comes together; one a frame keeps the trace smooth
            self._turn = min(self._outdated, key=lambda index: (index <= self._turn, index))
            self._redraw(self._turn, page[self._turn])

    def _redraw(self, index: int, item: Listed) -> None:
        self._outdated.discard(index)
        self.cards[index].show_unit(item, self.view.shown.sorted_until_s)

    def _shape(self, count: int) -> tuple[int, int]:
        room = self._grid.width() // SMALLEST_CARD[0], self._grid.height() // SMALLEST_CARD[1]
        fitting = [grid for grid in GRIDS if grid[0] <= room[0] and grid[1] <= room[1]] or [
            GRIDS[0]
        ]
        return next((grid for grid in fitting if grid[0] * grid[1] >= count), fitting[-1])

    def _arrange(self, count: int, columns: int, rows: int) -> None:
        while len(self.cards) < count:
            self.cards.append(UnitCard(self.view))
            self.cards[-1].setParent(self._grid)
        width, height = (self._grid.width() + GAP) / columns, (self._grid.height() + GAP) / rows
        places = [
            QRect(
                round(across * width), round(down * height), round(width) - GAP, round(height) - GAP
            )
            for down in range(rows)
            for across in range(columns)
        ]
        for index, card in enumerate(self.cards):
            if index < count:
                card.setGeometry(places[index])
            card.setVisible(index < count)
        self._vacant = places[count:]
        self.update()

    def _set_caption(self, first: int, shown: int, count: int) -> None:
        caption = self.view.unit.counted(count, "kept" * self.view.listing_kept)
        if shown < count:
            caption = f"{first + 1}–{first + shown} of {caption}"
        hint = "" if count else self._why_empty()
        if (caption, hint) != (self.caption, self.hint):
            self.caption, self.hint = caption, hint
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            theme.write(
                painter, QRectF(2, 0, self._keys.x() - 6, 30), self.caption, pixels=15, bold=True
            )
            if self.view.listed:
                for place in self._vacant:
                    box = QRectF(place.translated(self._grid.pos()))
                    theme.plate(painter, box, theme.GROUND, theme.PANEL)
            else:
                box = QRectF(self._grid.geometry())
                theme.plate(painter, box, theme.PANEL)
                painter.setFont(theme.font(14))
                painter.setPen(QColor(theme.MUTED))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(box.adjusted(40, 0, -40, 0), flags, self.hint)

    def _why_empty(self) -> str:
        engine, units = self.view.engine, self.view.unit.many
        if self.view.listing_kept and not engine.ended:
            return f"Enter keeps a site's {units}."
        if engine.status is None:
            return ""
        length_s = engine.status.time_s - (engine.exam.site_start_s if engine.exam else 0)
        if not engine.ended and length_s < PATIENCE_S:
            return f"{units.capitalize()} appear here as they are found."
        channel = self.view.channel.label
        alarms = [alarm.kind for alarm in engine.alarms if alarm.channel == channel]
        if "compiling" in alarms:
            return f"{units.capitalize()} appear here once the sorter is compiled."
        for one in engine.status.channels:  # the alarms end with the signal
            if one.channel == channel and one.conditions and engine.profile.isolates_units:
                alarms += ["too_dense"] * one.conditions.too_dense
        why = why_no_units(engine.status.source_rate_hz, length_s, alarms, engine.profile)
        return f"No {units} {'were found at this site' if engine.ended else 'yet'}.\n\n{why}"

    def _count(self) -> None:
        if chosen := self.view.selected:
            unit, wanted = chosen.unit.unit, not counts(chosen)
            self.view.send(CountUnit(channel=chosen.channel, unit=unit, counts=wanted))

    def _reject(self) -> None:
        if chosen := self.view.selected:
            self.view.send(RejectUnit(channel=chosen.channel, unit=chosen.unit.unit))

    def _start_merge(self) -> None:
        if chosen := self.view.selected:
            self.view.merging = chosen.unit.unit
            self.view.select_next(-1 if chosen != self.view.listed[0] else 1)
