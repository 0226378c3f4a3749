import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dolo_ros.files.csv_text import as_text


@pytest.mark.parametrize("cell", ["", "-0.5", "+3", "-1e-3", "007", "Robot 1", "a=b", "[0, -3]"])
def test_harmless_cells_are_unchanged(cell):
    assert as_text(cell) == cell


@pytest.mark.parametrize("cell", ["=1+1", "-1+1", "+A1", "@SUM(A1)", "  =1", "\tx", "＝1", "-inf"])
def test_formulas_become_text(cell):
    assert as_text(cell) == "'" + cell


@given(st.text("=+@a; \t\n"))
def test_no_separator_exposes_a_formula(cell):
    assert not any(part.lstrip().startswith(("=", "+", "@")) for part in re.split("[;\t\n]", as_text(cell)))
