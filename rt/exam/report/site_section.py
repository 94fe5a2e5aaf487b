"""The report's part on one needle site: firings, interference pattern and signal quality."""

import statistics
from xml.etree.ElementTree import Element

import numpy as np

from rt.exam.report.data import ReportData, SiteData
from rt.exam.report.markup import tag
from rt.exam.report.plots import cloud_plot, raster_plot
from rt.presentation.words import amplitude, clock, in_terms, percent

DETAIL_S = 10.0  # single firings can be told apart in a raster up to twice this long


def site_section(site: SiteData, data: ReportData, *, name_channel: bool) -> Element:
    """Return a site's rasters, cloud and figures."""
    where = [site.muscle, site.channel if name_channel else ""]
    about = " · ".join(filter(None, [*where, f"{clock(site.start_s)} to {clock(site.end_s)}"]))
    rasters = [raster_plot(site, span_s, data.gaps) for span_s in _spans_s(site) if site.units]
    return tag(
        "div",
        tag("h3", f"Site {site.site}", tag("small", about)),
        tag("p", in_terms(_quality(site, data), data.profile), class_="aside"),
        tag(
            "div",
            tag("div", *(rasters or [tag("p", in_terms("No units.", data.profile))])),
            cloud_plot(site.interference),
            class_="pair",
        ),
        class_="site",
    )


def _spans_s(site: SiteData) -> list[tuple[float, float]]:
    """Return the whole site and, if that is long, its busiest stretch."""
    whole = (site.start_s, max(site.end_s, site.start_s + 1))
    times_s = np.sort(np.concatenate([[], *(np.asarray(train) for train in site.firings.values())]))
    if site.end_s - site.start_s <= 2 * DETAIL_S or times_s.size == 0:
        return [whole]
    counts = np.searchsorted(times_s, times_s + DETAIL_S) - np.arange(times_s.size)
    start_s = min(float(times_s[counts.argmax()]), site.end_s - DETAIL_S)
    return [whole, (start_s, start_s + DETAIL_S)]


def _quality(site: SiteData, data: ReportData) -> str:
    unit, facts = site.amplitude_unit, []
    if site.interference:
        rms = statistics.median(epoch.rms for epoch in site.interference)
        facts.append(f"Median RMS {amplitude(rms, unit)}")
    if found := site.conditions:
        facts.append(f"Background {amplitude(found.noise_rms, unit)}")
        if found.mains_hz:
            facts.append(f"{found.mains_hz:.0f} Hz hum {amplitude(found.hum_rms, unit)}, cancelled")
        facts.append(f"Units explain {percent(found.explained)} of the spikes' energy")
        if found.too_dense and data.profile == "needle":
            facts.append("Too dense to sort")
    if any(
        np.size(site.firings.get(kept.unit.unit, ())) < kept.unit.firings for kept in site.units
    ):
        facts.append("A row begins once its unit is known; the table counts earlier firings too")
    return " · ".join(facts)
