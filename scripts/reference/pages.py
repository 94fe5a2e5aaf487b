"""Each page is written by hand above its mark, and from the source below it."""

from collections.abc import Callable, Iterator
from pathlib import Path

from scripts.reference import columns, commands, python, records

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "docs" / "reference"
MARK = "<!-- What follows is written from the source, by `python -m scripts.reference`. -->"


def _settings() -> Iterator[str]:
    tables = (ROOT / "config.toml").read_text(encoding="utf-8").partition("\n\n")[2]
    yield f"```toml\n{tables}```"


PAGES: dict[str, Callable[[], Iterator[str]]] = {
    "commands.md": commands.paragraphs,
    "settings.md": _settings,
    "columns.md": columns.paragraphs,
    "python.md": python.paragraphs,
    "bus.md": records.bus,
    "exam.md": records.events,
}


def renewed(name: str) -> str:
    """Return a page as it should be."""
    opening = (FOLDER / name).read_text(encoding="utf-8").partition(MARK)[0]
    return opening + "\n\n".join([MARK, *PAGES[name]()]) + "\n"
