"""The self-contained, printable HTML report."""

from rt.exam.report.data import ReportData, ReportNote, SiteData
from rt.exam.report.page import render_report
from rt.exam.report.reference_table import load_reference

__all__ = ["ReportData", "ReportNote", "SiteData", "load_reference", "render_report"]
