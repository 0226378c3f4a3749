"""From a page's parts to one HTML file, and its figures' files."""

import base64
import hashlib
from importlib import resources

from jinja2 import Environment, StrictUndefined, Template

from dolo_ros.results.reports.chart import figure_of, for_page, for_paper, house_style
from dolo_ros.results.reports.layout import Page, Section

GRADES = {"ok": "OK", "doubtful": "Doubtful", "failed": "Failed", "note": "Note"}


def render(page: Page, figures: str | None) -> tuple[bytes, dict[str, bytes]]:
    """The page, and the content of each figure's file by its name."""
    sections = [section for section in page.sections if not section.empty]
    images, files = _figures(sections, figures)
    style = _asset("page.css")
    script = _asset("animation.js")
    # A second guard behind escaping: the browser runs no other script, and fetches nothing.
    policy = f"default-src 'none'; img-src data:; style-src '{_hash(style)}'; script-src '{_hash(script)}'"
    html = _template().render(
        page=page, sections=sections, images=images, style=style, script=script, policy=policy, grades=GRADES
    )
    return html.encode(errors="replace"), files


def _figures(sections: list[Section], file_kind: str | None) -> tuple[dict[str, str], dict[str, bytes]]:
    """Each chart's image for the page, and its file if one is wanted."""
    charts = [chart for section in sections for chart in section.charts]
    images = {}
    files = {}
    with house_style():
        for chart in charts:
            figure = figure_of(chart)
            images[chart.name] = base64.b64encode(for_page(figure)).decode()
            if file_kind:
                files[f"{chart.name}.{file_kind}"] = for_paper(figure, file_kind)
    return images, files


def _template() -> Template:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(_asset("page.html.jinja"))


def _asset(name: str) -> str:
    return resources.files("dolo_ros.results.reports").joinpath(name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
