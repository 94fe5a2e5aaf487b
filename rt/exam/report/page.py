"""The report as a whole: one HTML file with no script and no outside resource."""

from importlib.metadata import version
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from rt.exam.report.data import ReportData
from rt.exam.report.markup import Child, row, table, tag
from rt.exam.report.muscle_section import muscle_section
from rt.exam.report.research_sections import protocol_section, screening_section
from rt.exam.report.site_section import site_section
from rt.exam.report.surface_section import surface_section
from rt.presentation.muscle import gather_muscle, muscle_key
from rt.presentation.words import NOTICE, alarm_name, clock, counted

_MOST_GAPS = 20
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def render_report(data: ReportData) -> str:
    """Return the report, to be saved as UTF-8."""
    kept = [unit for site in data.sites for unit in site.units]
    places = [(site.muscle, site.channel, site.amplitude_unit) for site in data.sites]
    groups = {muscle_key(*place): place for place in places}.values()
    assumed = data.reference.only_muscle if data.reference else None  # a file names no muscle
    muscles = [
        gather_muscle(*group, kept, data.reference, data.profile, assumed=assumed)
        for group in groups
    ]
    several = len({site.channel for site in data.sites}) > 1
    sites = [site_section(site, data, name_channel=several) for site in data.sites]
    return document(
        f"EMG report: {data.title}",
        _header(data),
        *(tag("p", caution, class_="caution") for caution in _cautions(data)),
        protocol_section(data),
        screening_section(data),
        *(surface_section(channel, unit, data) for channel, unit in data.activities),
        *(muscle_section(muscle, data, name_channel=several) for muscle in muscles),
        _section(
            "Firings and interference pattern" if data.profile == "needle" else "Firings",
            *(sites or [tag("p", "No site was kept.")]),
        ),
        _notes(data),
        _section("Signal quality", _quality(data)),
        _section("Settings", _facts([*data.settings.items(), ("muapscope", version("muapscope"))])),
        tag("footer", f"{NOTICE} This report describes signals, and gives no diagnosis."),
    )


def document(title: str, *content: Child) -> str:
    """Return a whole page in the report's style."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Path(__file__).with_name("style.css").read_text(encoding="utf-8")),
    )
    body = tag("body", *content)
    page = tostring(tag("html", head, body, lang="en"), encoding="unicode", method="html")
    # A file's name may hold bytes that are no text.
    return "<!DOCTYPE html>\n" + page.encode("utf-8", "replace").decode("utf-8")


def _header(data: ReportData) -> Element:
    started = data.started.strftime("%Y-%m-%d %H:%M") if data.started else ""
    facts = (started, f"{data.profile.capitalize()} EMG", data.source, clock(data.length_s))
    return tag(
        "header",
        tag("p", tag("b", "EMG report"), tag("span", NOTICE), class_="masthead"),
        tag("h1", data.title),
        tag("p", " · ".join(filter(None, facts))),
    )


def _cautions(data: ReportData) -> list[str]:
    """Return what a reader must know before trusting any figure."""
    cautions = list(data.warnings)
    if any(site.amplitude_unit != "uV" for site in data.sites):
        cautions.append("Uncalibrated: amplitudes marked a.u. are the source's own numbers.")
    troubles = dict.fromkeys(alarm_name(alarm.kind).lower() for alarm, _ in data.alarms)
    dense = any(site.conditions and site.conditions.too_dense for site in data.sites)
    if dense and data.profile == "needle":
        troubles[alarm_name("too_dense").lower()] = None
    if troubles:
        cautions.append(f"Flagged during the recording: {', '.join(troubles)}.")
    return cautions


def _section(title: str, *content: Element) -> Element:
    return tag("section", tag("h2", title), *content)


def _facts(pairs: list[tuple[str, str]]) -> Element:
    return table([], [row(name, value) for name, value in pairs], "facts")


def _notes(data: ReportData) -> Element | None:
    notes = [(f"{clock(note.time_s)} · site {note.site}", note.text) for note in data.notes]
    return _section("Notes", _facts(notes)) if notes else None


def _quality(data: ReportData) -> Element:
    facts = [
        (
            " · ".join(filter(None, (alarm_name(alarm.kind), alarm.channel))),
            f"For {held_s:.1f} s. {alarm.text}",
        )
        for alarm, held_s in data.alarms
    ] or [("Alarms", "None")]
    missing_s = sum(gap.end_s - gap.start_s for gap in data.gaps)
    gaps = f"{counted(len(data.gaps), 'gap')}, {missing_s:.3f} s in all" if data.gaps else "None"
    facts.append(("Missing signal", gaps))
    for gap in data.gaps[:_MOST_GAPS]:
        facts.append(("", f"{gap.start_s:.3f} to {gap.end_s:.3f} s: {gap.reason}"))
    return _facts(facts)
