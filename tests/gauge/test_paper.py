"""The examples reproduce the numbers that the paper prints."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.image import imread

from tests.printing import in_cp1252

EXAMPLES = Path(__file__).parents[2] / "examples"


def load(name):
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / name)))


@pytest.fixture(scope="module")
def paper():
    example = load("gauge_paper.py")
    example.results = example.ground_states(), example.dynamics()
    return example


def test_every_quoted_number_agrees_to_its_digits(paper):
    rows = paper.comparison(*paper.results)
    assert len(rows) == 24
    assert [(what, ours) for what, _, ours in rows] == [(what, quoted) for what, quoted, _ in rows]


def test_rounding_errors_are_below_the_papers(paper):
    for _, quoted, ours in paper.rounding_errors(paper.results[1]):
        assert ours < quoted


def test_the_gap_is_least_near_an_inverse_coupling_of_two(paper):
    assert 1.7 < paper.INVERSE_COUPLINGS[np.argmin(paper.results[0]["gap"][6])] < 2.3


def test_both_figures_are_drawn(paper, tmp_path):
    for path in paper.save_figures(*paper.results, tmp_path / "new"):
        assert np.ptp(imread(path)[..., :3], axis=2).mean() > 0.002  # Only curves have colour.


def test_the_comparison_of_forms():
    example = load("gauge_hopping.py")
    native, cshift, psr, conjugated = (
        example.errors(example.MODEL.replace(cutoff=1), 20, **options)
        for options in example.FORMS.values()
    )
    assert native[1] < 1e-24 < 1e-9 < psr[1] < 1e-2 < min(cshift[1], conjugated[1])
    assert max(native[0], psr[0]) < 1e-2 < min(cshift[0], conjugated[0])


def test_the_script_reports_agreement(paper, tmp_path, monkeypatch):
    static, dynamic = paper.results
    monkeypatch.setitem(paper.main.__globals__, "ground_states", lambda: static)
    monkeypatch.setitem(paper.main.__globals__, "dynamics", lambda: dynamic)
    monkeypatch.setattr("sys.argv", ["gauge_paper", "--output", str(tmp_path)])
    status, text = in_cp1252(paper.main)
    assert (status, "DIFFERS" in text) == (0, False)
