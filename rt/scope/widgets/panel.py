"""What the window asks of each of its parts."""

from collections.abc import Sequence
from typing import ClassVar

from PySide6.QtWidgets import QWidget

from rt.scope.model.view import View
from rt.scope.widgets.controls import Control


class Panel(QWidget):
    """A part of the window. Its `controls` work wherever the focus is, and appear in the help."""

    def __init__(self, view: View) -> None:
        super().__init__()
        self.view = view
        self.controls: Sequence[Control] = ()
        self._drawn: object = None

    def refresh(self) -> None:
        """Bring the panel up to date with the view. Called on each frame while it is visible."""

    def changed(self, *state: object) -> bool:
        """Return whether `state` or the panel's size differs from that at the last call."""
        drawn, self._drawn = self._drawn, (self.size(), state)
        return drawn != self._drawn


class Page(Panel):
    """One of the panels that take turns under the trace. List it in `rt.scope.panels.pages`."""

    key: ClassVar[str]
    title: ClassVar[str]
    help: ClassVar[str]

    def applies(self) -> bool:
        """Return whether the page has anything to say of this exam."""
        return True
