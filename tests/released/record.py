"""Store what a release writes and exports: ``python -m tests.released.record 0.1.0``.

Run it once, on the release itself. The files in its folder are never written again.
"""

import gzip
import inspect
import io
import json
import pickle
import re
import sys
from pathlib import Path

import cirq
import qiskit
from qiskit import qpy

import shared_core as sc
from tests.released import values
from tools.public_api import PACKAGES, public_names


def arguments(value):
    """A callable's arguments as [name, kind, the default's repr or None]; otherwise None."""
    if not callable(value):
        return None
    try:
        found = inspect.signature(value).parameters.values()
    except ValueError:  # An exception that takes the arguments of its built-in base.
        return None
    return [[p.name, p.kind.name, _default(p.default)] for p in found if p.name != "self"]


def _default(value):
    if value is inspect.Parameter.empty:
        return None
    return re.sub(" at 0x[0-9a-f]+", "", getattr(value, "__name__", repr(value)))


def public_surface():
    """The arguments of every public name, and of every attribute that we give a public class."""
    surface = {}
    for module, names in public_names().items():
        for name, value in names.items():
            surface[f"{module}:{name}"] = arguments(value)
            for base in value.__mro__ if inspect.isclass(value) else ():
                own = vars(base) if base.__module__.startswith(PACKAGES) else ()
                for member in (member for member in own if not member.startswith("_")):
                    surface[f"{module}:{name}.{member}"] = arguments(getattr(value, member))
    return surface


def public_objects():
    """Every public function and class. A pickle names the module in which it is defined."""
    modules = public_names().items()
    return {f"{m}:{name}": v for m, names in modules for name, v in names.items() if callable(v)}


def main(release):
    folder = Path(__file__).with_name(release)
    folder.mkdir()
    everything = values.pickled_values()
    # Asking first fills the caches, which a pickle of a value in use may hold.
    answers = {name: values.answers(value) for name, value in everything.items()}
    qpy.dump(list(values.qiskit_circuits().values()), circuits := io.BytesIO())
    files = {
        "surface.json": json.dumps(public_surface(), sort_keys=True).encode(),
        "answers.json": json.dumps(answers).encode(),
        "versions.json": json.dumps({"qiskit": qiskit.__version__}).encode(),
        "values.json": sc.dumps(values.json_values()).encode(),
        "circuits.qpy": circuits.getvalue(),
        "cirq.json": cirq.to_json(values.cirq_values()).encode(),
        "names.pickle": pickle.dumps(public_objects()),
        "values.pickle": pickle.dumps({k: pickle.dumps(v) for k, v in everything.items()}),
    }
    for name, content in files.items():
        (folder / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main(sys.argv[1])
