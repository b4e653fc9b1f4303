"""Every example runs with its output in cp1252, as in a pipe on Windows."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# These are slow, so the tests of their results print them through `in_cp1252` instead.
RUN_ELSEWHERE = {"demo", "gauge_paper", "probe_table", "readme_picture", "schwinger_mass"}
EXAMPLES = [path for path in sorted(ROOT.glob("examples/*.py")) if path.stem not in RUN_ELSEWHERE]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_prints_in_cp1252(example, tmp_path):
    done = subprocess.run(
        [sys.executable, example],
        capture_output=True,
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(ROOT)},
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.decode("cp1252").strip()
