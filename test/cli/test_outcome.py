"""What the terminal says as a run ends."""

import pytest
from test_docs import ROOT, blocks

import dolo_ros
from dolo_ros.cli.outcome import conclude


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    return dolo_ros.simulate("formation", out=tmp_path_factory.mktemp("first") / "run")


@pytest.fixture
def lines(first_run, capsys):
    """By their first word."""
    conclude(first_run, report=False)
    return {line.split()[0]: line for line in capsys.readouterr().out.splitlines()}


def test_a_large_hard_violation_above_an_ok_verdict_is_explained(first_run, lines):
    assert first_run.summary["hard_violation"] > 1000
    assert lines["Verdict:"] == "Verdict: ok"
    assert "even before the fleet settled; the verdict judges the end" in lines["hard_violation"]


@pytest.mark.parametrize("name", ["cost", "hard_violation", "min_separation", "separation", "makespan"])
def test_a_line_starts_with_the_name_and_the_value(name, first_run, lines):
    assert lines[name].startswith(f"  {name:<16}{first_run.summary[name]:.6g} ")


def test_the_tutorial_quotes_the_terminals_words(lines):
    for quoted in blocks(ROOT / "docs" / "tutorial.md", "text")[0].splitlines():
        name, _, words = quoted.split(maxsplit=2)
        assert lines[name].endswith(words)
