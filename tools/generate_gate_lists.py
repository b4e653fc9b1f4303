"""Write the two lists that follow the core's gates: docs/gates.md, and Qiskit's entry points.

python tools/generate_gate_lists.py
"""

from __future__ import annotations

import inspect
import re
from pathlib import Path

from qiskit_rotor.building.gate import instruction_name
from qiskit_rotor.synthesis import RotorSynthesis
from shared_core.gates import GATES, Gate

ROOT = Path(__file__).resolve().parent.parent
PAGE, PYPROJECT = ROOT / "docs" / "gates.md", ROOT / "pyproject.toml"
# Each gate's docstring has a paragraph that starts with each of these.
FACTS = ("Operands", "Clifford", "At a cutoff")

_INTRODUCTION = """\
<!-- `make generate` writes this page from the docstrings of the gates. Edit those instead. -->

# Gates

The core and both adapters export every gate below, with the same arguments. In the formulas, P is a
Pauli string, ℓ is a rotor's momentum and θ is its angle. [Conventions](conventions.md) gives the
order of operands and of Pauli letters.

The formulas and Clifford conditions are those of the infinite rotor. Where a cutoff L is said to
*wrap* a shift, ℓ = L + 1 becomes −L. A *hard wall* exponentiates the generator projected on
|ℓ| ≤ L, and `boundary="cyclic"` wraps the generator's shifts instead.

In the core, a gate gives its matrix at any cutoffs, its inverse and its Clifford verdict.

```python
import shared_core as sc

gate = sc.CShift(-1)
assert gate.matrix([2]).shape == (10, 10)
assert gate.inverse() == sc.CShift(1) and not gate.is_clifford()
```"""


def _markdown(text: str) -> str:
    return " ".join(text.replace("``", "`").split())


def _signature(gate: type[Gate]) -> str:
    parameters = inspect.signature(gate).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return f"{gate.__name__}{inspect.Signature(bare)}".replace("'", '"')


def _paragraphs(gate: type[Gate]) -> tuple[list[str], dict[str, str]]:
    """The docstring's plain paragraphs, and its labelled ones by their label."""
    plain, labelled = [], {}
    for paragraph in inspect.cleandoc(gate.__doc__ or "").split("\n\n"):
        label, _, rest = paragraph.partition(":")
        if label in (*FACTS, "Args", "Example"):
            labelled[label] = rest
        else:
            plain.append(_markdown(paragraph))
    if missing := [label for label in FACTS if label not in labelled]:
        raise ValueError(f"{gate.__name__}'s docstring needs paragraphs that start with {missing}")
    return plain, labelled


def _row(gate: type[Gate]) -> str:
    formula = _paragraphs(gate)[0][0].replace("|", "\\|")
    return f"| [`{gate.__name__}`](#{gate.__name__.lower()}) | {formula} |"


def _section(gate: type[Gate]) -> str:
    plain, labelled = _paragraphs(gate)
    items = [f"- **{label}:** {_markdown(labelled[label])}" for label in FACTS]
    arguments = re.split(r"\n {4}(\w+):", labelled.get("Args", ""))[1:]
    for name, text in zip(arguments[::2], arguments[1::2], strict=True):
        items.append(f"- `{name}`: {_markdown(text)}")
    return "\n\n".join([f"## {gate.__name__}", f"`{_signature(gate)}`", *plain, "\n".join(items)])


def page_text() -> str:
    """What docs/gates.md should hold. Gates that share a source file stay together."""
    gates = sorted(GATES.values(), key=lambda gate: (gate.__module__, gate.__name__))
    table = "\n".join(["| Gate | Action |", "|---|---|", *map(_row, gates)])
    return "\n\n".join([_INTRODUCTION, table, *map(_section, gates)]) + "\n"


def pyproject_text() -> str:
    """pyproject.toml, with a synthesis entry point for each gate."""
    plugin = f"{RotorSynthesis.__module__}:{RotorSynthesis.__name__}"
    lines = sorted(f'"{instruction_name(name)}.default" = "{plugin}"\n' for name in GATES)
    head, table, rest = PYPROJECT.read_text(encoding="utf-8").partition(
        '[project.entry-points."qiskit.synthesis"]\n'
    )
    return head + table + "".join(lines) + rest[rest.index("\n[") :]


if __name__ == "__main__":
    for path, text in ((PAGE, page_text()), (PYPROJECT, pyproject_text())):
        # A touched pyproject.toml makes make reinstall the environment.
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")
