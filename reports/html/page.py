"""A run's report: one file that needs nothing else."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from varflow.reports.digest import Digest
from varflow.reports.html.credit_section import credit_section
from varflow.reports.html.overview import Line, answers, credit_table, series_table
from varflow.reports.html.parts import Cell
from varflow.reports.html.series_section import series_section
from varflow.reports.html.series_view import SeriesView
from varflow.reports.html.svg import Chart

_MOST_SECTIONS_OPEN = 6


def render_report(digest: Digest) -> str:
    run, lines, sections = digest.run, [], []
    for name in digest.headlines.index:
        line = Line(view := SeriesView(run, name), digest)
        lines.append(line)
        sections.append(series_section(view))
    books = run.table("credit", columns=["book"])["book"].unique()
    sections += [credit_section(run, book) for book in books]
    return _template().render(
        manifest=run.manifest,
        answers=answers(run, lines),
        overview=series_table(lines),
        credit=credit_table(run),
        sections=sections,
        unfolded=len(sections) <= _MOST_SECTIONS_OPEN,
    )


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("varflow.reports.html", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["chart"] = lambda part: isinstance(part, Chart)
    environment.tests["cell"] = lambda value: isinstance(value, Cell)
    return environment.get_template("report.html.j2")
