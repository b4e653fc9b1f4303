"""The examples of the README and the manual run, and the names in their prose exist."""

import pkgutil
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [page for page in MANUAL if BLOCK.search(page.read_text(encoding="utf-8"))]
PREFIXES = {"sc": "shared_core", "qr": "qiskit_rotor", "cr": "cirq_rotor"} | {
    name: f"shared_core.{name}"
    for name in ("clifford", "control", "gauge", "noise", "plots", "qft", "qpe")
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        # The padding makes a traceback point at the page's own line.
        padding = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(padding + block[1], str(page), "exec"), namespace)


def test_the_names_in_the_prose_exist():
    # The contributor's page is about a gate that the reader has yet to add.
    pages = [page for page in MANUAL if page.stem != "contributing"]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    names = set(re.findall(rf"`({'|'.join(PREFIXES)})((?:\.\w+)+)", text))
    assert ("sc", ".simulate") in names
    for prefix, rest in names:
        pkgutil.resolve_name(PREFIXES[prefix] + rest)


def test_the_promise_about_seeds_names_what_draws_the_numbers():
    text = (ROOT / "docs/measurement.md").read_text(encoding="utf-8")
    promise = text.partition("## What a seed guarantees")[2]
    assert "NumPy" in promise
    assert "Stim" in promise


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+)\.md", MANUAL[0].read_text(encoding="utf-8")))
    assert linked | {"api"} == {page.stem for page in MANUAL[1:]}
