"""From a page's parts to one HTML file, and its figures' files."""

import base64
import hashlib
from importlib import resources

from jinja2 import Environment, StrictUndefined

from dolo_ros.results.reports.chart import figure_of, for_page, for_paper, house_style
from dolo_ros.results.reports.layout import Page

GRADES = {"ok": "OK", "doubtful": "Doubtful", "failed": "Failed", "note": "Note"}


def render(page: Page, figures: str | None) -> tuple[bytes, dict[str, bytes]]:
    """The page, and the content of each figure's file by its name."""
    sections = [section for section in page.sections if not section.empty]
    images, files = {}, {}
    with house_style():
        for chart in (chart for section in sections for chart in section.charts):
            figure = figure_of(chart)
            images[chart.name] = base64.b64encode(for_page(figure)).decode()
            if figures:
                files[f"{chart.name}.{figures}"] = for_paper(figure, figures)
    style, script = _asset("page.css"), _asset("animation.js")
    # A second guard behind escaping: the browser runs no other script, and fetches nothing.
    policy = f"default-src 'none'; img-src data:; style-src '{_hash(style)}'; script-src '{_hash(script)}'"
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    html = environment.from_string(_asset("page.html.jinja")).render(
        page=page, sections=sections, images=images, style=style, script=script, policy=policy, grades=GRADES
    )
    return html.encode(errors="replace"), files


def _asset(name: str) -> str:
    return resources.files("dolo_ros.results.reports").joinpath(name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
