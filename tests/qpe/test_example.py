"""The probe table's scalings, from sampled runs."""

import pytest

from examples import probe_table
from tests.printing import in_cp1252


def test_the_sampled_errors_fall_as_the_paper_says():
    expected = {"uniform": -1 / 4, "cosine": -1 / 2, "Mathieu": -1 / 2}
    assert in_cp1252(probe_table.main)[0] == pytest.approx(expected, abs=0.01)
