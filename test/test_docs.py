"""The manual's links lead somewhere, its commands are well formed, and its code runs."""

import re
import shlex
from pathlib import Path

import pytest

import dolo_ros
from dolo_ros.cli.parser import parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EACH_PAGE = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```(?:{language})\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@EACH_PAGE
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    links = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")


def test_commands_are_well_formed():
    lines = [
        line for page in PAGES for block in blocks(page, "sh|bash") for line in block.replace("\\\n", " ").splitlines()
    ]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("dolo ")]
    assert len(commands) > 15 and all(parse(command).handler for command in commands)


@pytest.mark.parametrize("name", ["estimation.md", "scenario.md"])
def test_example_scenarios_load(name, tmp_path):
    (text,) = blocks(ROOT / "docs" / name, "yaml")
    (tmp_path / "example.yaml").write_text(text)
    assert dolo_ros.check(tmp_path / "example.yaml")["rounds"] in (400, "endless")


def test_the_api_page_runs_and_names_everything_public(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs/api.md"
    exec(blocks(page, "python")[0], {})
    assert len(list(tmp_path.glob("runs/*/report.html"))) == 1
    assert all(f"`{name}" in page.read_text(encoding="utf-8") for name in dolo_ros.__all__)
