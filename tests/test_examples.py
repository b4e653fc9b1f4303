"""Every example runs with its output in cp1252, as in a pipe on Windows."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_prints_in_cp1252(example, tmp_path):
    output = ["--output", tmp_path / "out.png"] if "--output" in example.read_text("utf-8") else []
    done = subprocess.run(
        [sys.executable, example, *output],
        capture_output=True,
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(ROOT)},
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.decode("cp1252").strip()
