"""The page of one run."""

from scenarios.reports.page import Page
from scenarios.reports.run import findings as words
from scenarios.runs.run import Run


def run_page(run: Run) -> Page:
    page = Page(run.name or "Run", subtitle=words.period(run), findings=words.findings(run))
    for warning in run.warnings:
        page.warning(warning)
    for note in (*run.notes, *words.caveats(run), words.DISCLAIMER):
        page.note(note)
    page.table(run.subsystems)
    return page
