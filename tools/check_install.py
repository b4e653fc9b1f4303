"""Install the package into clean environments outside the checkout, and run it there.

By default a wheel, an sdist and a git+file URL of the last commit each run the demo, first with
the environment writable and then read-only. With --oldest, the tests run on the lower bounds of
the dependencies instead. Both need the package index, and remove their environments afterwards.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from collections.abc import Iterator
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).resolve().parent.parent
KINDS = ("wheel", "sdist", "git")
_NOT_SOURCE = shutil.ignore_patterns(".*", "build", "dist", "__pycache__", "*.egg-info")
# Permissions do not bind root, so it gets a read-only mount that no other process sees.
_MOUNTED = 'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && exec "$@"'
_INSPECT = """
import os, sys
from importlib import resources
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager
from qiskit_rotor.building.gate import instruction_name
from shared_core.gates import GATES

for package in ("shared_core", "qiskit_rotor", "cirq_rotor"):
    folder = resources.files(package)
    assert folder.is_relative_to(sys.prefix), f"{package} was imported from {folder}"
    assert (folder / "py.typed").is_file(), f"{package} has no py.typed"
    assert package == "shared_core" or (folder / "gates.pyi").is_file(), f"{package} has no stubs"
    assert os.access(folder, os.W_OK) == (sys.argv[1] == "writable"), f"not {sys.argv[1]}"
plugins = HighLevelSynthesisPluginManager()
for name in GATES:
    assert plugins.method_names(instruction_name(name)), f"{name} has no plugin"
"""


def _run(*command: str | Path, cwd: Path, env: dict[str, str] | None = None) -> None:
    subprocess.run(command, cwd=cwd, env=env, check=True)


def copy_source(folder: Path) -> Path:
    """A copy of the checkout, so that a build neither reads nor leaves stale files."""
    return shutil.copytree(ROOT, folder / "source", ignore=_NOT_SOURCE)


def lower_bounds() -> list[str]:
    """Each dependency, Dask and QuTiP, pinned to the oldest version that pyproject.toml allows."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = []
    extras = project["optional-dependencies"]
    for text in project["dependencies"] + extras["dask"] + extras["qutip"]:
        needed = Requirement(text)
        floors = [bound.version for bound in needed.specifier if bound.operator == ">="]
        if len(floors) != 1:
            raise ValueError(f"{text} in pyproject.toml must have one lower bound, as >=version")
        if needed.marker is None:
            needed.specifier = SpecifierSet(f"=={floors[0]}")
            pins.append(str(needed))
    return pins


@contextlib.contextmanager
def _environment(*requirements: str) -> Iterator[Path]:
    """A folder with a new ``venv`` in it, which holds the requirements."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "venv", symlinks=True, with_pip=True)
        _run("venv/bin/pip", "install", "--quiet", "--no-compile", *requirements, cwd=folder)
        yield folder


@contextlib.contextmanager
def _read_only(folder: Path) -> Iterator[list[str | Path]]:
    """What to put before a command, so that it cannot write in the folder."""
    if os.geteuid() == 0:
        yield ["unshare", "--mount", "sh", "-c", _MOUNTED, folder]
        return
    _run("chmod", "-R", "a-w", folder, cwd=folder)
    try:
        yield []
    finally:
        _run("chmod", "-R", "u+w", folder, cwd=folder)


def _check(kind: str, requirement: str) -> None:
    with _environment(requirement) as folder:
        python, demo = folder / "venv/bin/python", shutil.copy(ROOT / "examples/demo.py", folder)
        # Home is in the folder, so when that is read-only the kernels have nowhere to be cached.
        env = {"PATH": os.environ["PATH"], "HOME": str(folder), "PYTHONUTF8": "1"}
        modes = {"writable": contextlib.nullcontext([]), "read-only": _read_only(folder)}
        for mode, context in modes.items():
            print(f"\n=== {kind}, {mode}", flush=True)
            with context as prefix:
                _run(*prefix, python, "-c", _INSPECT, mode, cwd=folder, env=env)
                _run(*prefix, python, demo, cwd=folder, env=env)
            for cached in list(folder.rglob("*.nb[ci]")):
                cached.unlink()


def check_installs(kinds: list[str], scratch: Path) -> None:
    """Build the sdist and, from it, the wheel. Then install and run each kind."""
    _run(sys.executable, "-m", "build", "--quiet", "-o", scratch, copy_source(scratch), cwd=scratch)
    requirements = {
        "wheel": str(next(scratch.glob("*.whl"))),
        "sdist": str(next(scratch.glob("*.tar.gz"))),
        "git": f"git+{ROOT.as_uri()}",
    }
    for kind in kinds:
        _check(kind, requirements[kind])
    print(f"\nInstalled and ran: {', '.join(kinds)}.")


def check_oldest(scratch: Path) -> None:
    """Run the tests on exactly the lower bounds."""
    source = copy_source(scratch)
    with _environment("--editable", f"{source}[dev]", *lower_bounds()) as folder:
        _run(folder / "venv/bin/python", "-m", "pytest", "-q", "-n", "2", cwd=source)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--only", nargs="+", choices=KINDS, default=KINDS, help="kinds of install")
    choice.add_argument("--oldest", action="store_true", help="test the lower bounds")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.oldest:
            check_oldest(Path(scratch))
        else:
            check_installs(list(arguments.only), Path(scratch))


if __name__ == "__main__":
    main()
