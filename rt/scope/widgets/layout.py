"""Rows and columns of widgets."""

from PySide6.QtWidgets import QBoxLayout, QLayout, QWidget

Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def row(*parts: Part, gap: int = 8) -> QBoxLayout:
    """Lay parts side by side. A pair gives a part's share of spare room, and None is a spring."""
    layout = QBoxLayout(QBoxLayout.Direction.LeftToRight)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(gap)
    for entry in parts:
        part, share = entry if isinstance(entry, tuple) else (entry, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, share)
        else:
            layout.addWidget(part, share)
    return layout


def column(*parts: Part, gap: int = 8) -> QBoxLayout:
    """Lay parts one under the other."""
    layout = row(*parts, gap=gap)
    layout.setDirection(QBoxLayout.Direction.TopToBottom)
    return layout
