"""The report's parts on the guided protocol and on a screening model."""

from xml.etree.ElementTree import Element

from rt.exam.report.data import ReportData
from rt.exam.report.markup import row, table, tag
from rt.presentation import guidance as words
from rt.presentation.words import clock


def protocol_section(data: ReportData) -> Element | None:
    """Return every attempt at a hold, if the exam was guided."""
    if data.guidance is None:
        return None
    rows = [
        row(
            str(hold.step),
            words.target(hold.level),
            clock(hold.start_s),
            words.outcome(hold),
            class_="" if hold.kept else "left-out",
        )
        for hold in data.holds
    ]
    kept = f"{sum(hold.kept for hold in data.holds)} of {data.guidance.steps} steps"
    return tag(
        "section",
        tag("h2", "Guided protocol", tag("small", kept)),
        table(["Step", "Target", "From", "Hold of 5 s"], rows, ""),
        tag("p", words.driver(data.guidance), class_="aside"),
    )


def screening_section(data: ReportData) -> Element | None:
    """Return a model's last verdict on each site and channel, if there was a model."""
    if not data.verdicts:
        return None
    rows = [
        row(
            f"Site {site} · {channel} · {clock(verdict.start_s)} to {clock(verdict.end_s)}",
            words.finding(verdict),
        )
        for site, channel, verdict in data.verdicts
    ]
    notes = f"{words.accuracy(data.verdicts[-1][2])} {words.EQUAL_PRIORS}"
    return tag(
        "section",
        tag("h2", "Screening model"),
        tag("p", words.RESEARCH_OUTPUT, class_="caution"),
        table([], rows, "facts"),
        tag("p", notes),
    )
