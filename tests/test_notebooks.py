"""Every notebook runs, with the checks in its cells, and is stored fit to be read."""

import re

import nbformat
import pytest
from matplotlib.image import imread
from nbclient.exceptions import CellExecutionError

from examples import readme_picture
from tests.printing import in_cp1252
from tools.run_notebooks import NOTEBOOKS, execute, outputs

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def kinds(notebook):
    """What each cell shows: a stream's name, or the formats of a display."""
    return [
        [output.get("name") or sorted(output.data) for output in cell.get("outputs", [])]
        for cell in notebook.cells
    ]


def test_all_thirteen_notebooks_are_found():
    assert [int(path.name[:2]) for path in NOTEBOOKS] == list(range(1, 14))


@each_notebook
def test_a_notebook_runs_without_warnings(path):
    fresh = execute(path)
    assert [output.text for output in outputs(fresh) if output.get("name") == "stderr"] == []
    assert kinds(fresh) == kinds(nbformat.read(path, as_version=4)), "run `make notebooks`"


def test_the_readme_picture_can_be_drawn_again(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["readme_picture", "--output", str(tmp_path / "new.png")])
    in_cp1252(readme_picture.main)
    assert imread(tmp_path / "new.png").shape == imread(readme_picture.OUTPUT).shape


def test_a_failed_check_fails_the_run(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("assert 1 == 2")])
    nbformat.write(notebook, tmp_path / "wrong.ipynb")
    with pytest.raises(CellExecutionError, match="AssertionError"):
        execute(tmp_path / "wrong.ipynb")


@each_notebook
def test_a_notebook_is_stored_with_clean_outputs(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert path.stat().st_size < 200_000
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs(notebook))
    for output in outputs(notebook):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"
        text = output.get("text") or output.data["text/plain"]
        assert not re.search(r"\.py\b|site-packages|0x[0-9a-f]{6}|\r", text)


@each_notebook
def test_a_notebook_links_to_pages_that_exist(path):
    cells = nbformat.read(path, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    links = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert links
    assert [link for link in links if not (path.parent / link).exists()] == []
