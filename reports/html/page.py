"""A version's report: one file that needs nothing else.

The answers, the list of what needs attention and the notices are plain HTML. The tables and charts
are drawn in the browser, a page at a time, which is what keeps a large report quick to open.
"""

import json
from functools import cache
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from varflow.reports.attention import attention
from varflow.reports.digest import KEY, Digest
from varflow.reports.figures import amount
from varflow.reports.html.charts import credit_losses, daily_figures
from varflow.reports.html.overview import answers
from varflow.reports.html.packing import packed_json, packed_view
from varflow.reports.views.catalogue import all_views
from varflow.reports.views.today import notices
from varflow.riskmodels.backtests.traffic_light import DAYS, zone_starts

_SCRIPTS = ("data", "format", "table", "chart", "backtest", "today", "fund", "pages", "main")
_CHART_LIBRARY = "dygraphs/assets/dygraph-combined.js"


def render_report(digest: Digest) -> str:
    daily = daily_figures(digest)
    content = {
        "views": {view.name: packed_view(view, digest) for view in all_views(digest)},
        "series": _series(digest),
        "creditLosses": list(credit_losses(digest).items()),
    }
    return _template().render(
        manifest=digest.manifest,
        answers=answers(digest),
        attention=attention(digest),
        headlines=list(digest.headlines.itertuples()),
        notices=notices(digest).rows.groupby(["severity", "code"], sort=False)["text"],
        content=packed_json(content),
        daily=[_as_script(daily[name]) for name in digest.headlines.index],
        amount=amount,
    )


def _series(digest: Digest) -> list[dict[str, Any]]:
    """What the page says of each series, in the order of their daily figures."""
    zones = {level: zone_starts(DAYS, level) for level in digest.headlines["level"].unique()}
    return [
        {
            "name": name,
            "headline": key,
            "zones": zones[key[KEY.index("level")]],
            **digest.manifest.series[name].model_dump(mode="json", exclude={"exposure"}),
            "exposure": amount(digest.manifest.series[name].exposure, digest.manifest.series[name]),
        }
        for name, *key in digest.headlines[KEY].itertuples()
    ]


def _as_script(content: object) -> Markup:
    """JSON that cannot end its element, whatever a user called an estimator."""
    return Markup(json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"))


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("varflow.reports.html", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    own = files("varflow.reports.html")
    library = Path(str(distribution("dygraphs").locate_file(_CHART_LIBRARY)))
    sources = {
        "style": own.joinpath("report.css").read_text("utf-8"),
        "library": library.read_text("utf-8"),
        "script": "\n".join(own.joinpath(f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
    }
    trusted = {name: Markup(text) for name, text in sources.items()}
    return environment.get_template("report.html.j2", globals=trusted)
