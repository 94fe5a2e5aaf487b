"""The colour of each unit. Its number always stands beside it, since the colours repeat."""

# Hues after Okabe and Ito, extended to twelve and spread apart as seen with each kind of
# dichromacy. All are light enough for a dark screen, and for dark numerals on top.
UNIT_COLOURS = (
    "#3AB5D1",
    "#E6A400",
    "#FC7ED1",
    "#3B9C6E",
    "#F6EE26",
    "#7377FF",
    "#E95526",
    "#7FFDE8",
    "#D8BAFF",
    "#AAF56E",
    "#FFC0A8",
    "#B4A95A",
)


def unit_colour(unit: int) -> str:
    """Return a unit's colour, which depends on nothing but its id."""
    return UNIT_COLOURS[(unit - 1) % len(UNIT_COLOURS)]
