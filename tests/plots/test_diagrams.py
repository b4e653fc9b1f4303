import io
import itertools
import math
import re
import shutil
import subprocess

import numpy as np
import pytest
import sympy
from matplotlib import pyplot
from qiskit import QuantumCircuit
from sympy.parsing import sympy_parser

import qiskit_rotor as qr
import shared_core as sc
from shared_core import noise, plots, qft
from shared_core.circuit.diagram import layout
from shared_core.gates.labels import value_label
from shared_core.gates.symbols import gate_symbol
from tests.gate_cases import CASES

A, B = sc.Parameter("a"), sc.Parameter("b")
HOSTILE = [
    r"$\nonsense{$ <b>",
    "a_b^c & 5% #1 ~",
    "ends in \\",
    r"\input{x}}{{ \\ \n",
    '--"[x]" `θ` |ℓ⟩ B₂†',
    "$",
]


def text(circuit, **options):
    return plots.circuit(circuit, output="text", **options)


def bands(circuit, fold=120):
    names = layout.wire_names(circuit.num_qubits, circuit.cutoffs)
    return layout.bands(list(circuit), circuit.cutoffs, names, fold)


def feed_forward():
    circuit = sc.Circuit(qubits=2, cutoffs=[3])
    circuit.append(sc.QubitGate("CX"), [1, 0])
    circuit.append(noise.Dephasing(0.1), rotors=[0])
    circuit.measure("m", rotors=[0], modulo=2)
    circuit.append(sc.QubitGate("X"), [0], when={"m": 1})
    circuit.append(sc.RotorX(-sc.outcome("m")), rotors=[0])
    circuit.measure_angle("a", 0)
    return circuit


def every_gate():
    circuit = sc.Circuit(qubits=5, cutoffs=[None] * 5)
    for gate, _ in {(gate.name, gate.num_qubits): (gate, c) for gate, c in CASES}.values():
        circuit.append(gate, [4, 0, 1, 3, 2][: gate.num_qubits], [0, 3, 1, 2][: gate.num_rotors])
    return circuit


def with_hostile_text():
    circuit = sc.Circuit(qubits=len(HOSTILE), cutoffs=[1])
    for qubit, name in enumerate(HOSTILE):
        circuit.measure(name, [qubit])
        circuit.append(sc.RotorZ(2 * sc.Parameter(name)), rotors=[0], when={name: 1})
        circuit.snapshot(name, sc.cos(0))
    return circuit, [*HOSTILE, "r"]


@pytest.mark.parametrize(
    ("gate", "label", "controls"),
    [
        (sc.PauliRotation("Y", 0.3), "Ry(0.3)", 0),
        (sc.PauliRotation("ZZ", -math.pi / 2), "Rzz(-π/2)", 0),
        (sc.QubitGate("SDG"), "S†", 0),
        (sc.CShift(-4), "X_R(-4)", 1),
        (sc.ConditionalPhase(math.pi / 4), "Z_R(π/4)", 1),
        (sc.ConditionalPhase(0.5, "X"), "C_X(0.5)", 0),
        (sc.Controlled(sc.SUM(-2)), "SUM(-2)", 2),
        (sc.Gamma("Z"), "Γ_Z", 0),
        (sc.Displacement(1, 0.5).inverse(), "D_R†(1, 0.5)", 0),
        (sc.CD(1, 0.5) ** -3, "CD⁻³(1, 0.5)", 0),
        (sc.QUAD(A / 2), "QUAD(a/2)", 0),
        (sc.Evolution(A * sc.cos(0) + B * sc.momentum(0), B), "U_H[a](b)", 0),
        (sc.Cosine(1.5e-7), "V_cos(1.5e-07)", 0),
        (sc.PowerOracle(sc.QubitGate("T")), "O_U", 0),
    ],
)
def test_a_gate_has_the_papers_label(gate, label, controls):
    symbol = gate_symbol(gate)
    assert ((symbol.name + symbol.arguments).text, len(symbol.controls)) == (label, controls)


@pytest.mark.parametrize(
    "value",
    [
        *(A - (B - 2), -(A + B) * 3, A / (B * 2), (A + 1) / B, A * -1 - B * -2, (A / 2) * B),
        *(
            (-A) ** 2,
            -(A**2),
            (A**2) ** 3,
            2 ** (A + B),
            A * (math.pi / 2),
            (A * B) ** 2,
            0 + A * 1,
        ),
        *(B / (A / 4), A - (B + 1) * 1, ((A + B) * 1) * 3, -1 * (A - B), np.cos(A - B) * -0.5),
    ],
    ids=str,
)
def test_a_label_has_the_value_of_its_expression(value):
    source = value_label(value).text.replace("·", "*").replace("π", " pi ").replace("^", "**")
    source = source.replace("²", "**2").replace("³", "**3")
    rules = (*sympy_parser.standard_transformations, sympy_parser.implicit_multiplication)
    read = sympy.parse_expr(source, {"a": sympy.Symbol("a"), "b": sympy.Symbol("b")}, rules)
    point = {"a": 0.7, "b": 1.9}
    assert float(read.subs(point)) == pytest.approx(value.bind(point))


def test_the_text_has_the_symbols_of_the_field():
    assert text(feed_forward()).splitlines() == [
        "                                          ┌───┐",
        "      q0: ──────────⊕─────────────────────┤ X ├───────────────────",
        "                    │                     └─╥─┘",
        "      q1: ──────────●───────────────────────╫─────────────────────",
        "                               ℓ mod 2→m    ║                 θ→a",
        "           ╭╌╌╌╌╌╌╌╌╌╌╌╌╌╌╌╌╮     ┌─┐       ║    ┌─────────┐  ┌─┐",
        "r0 (L=3): ━┥ Dephasing(0.1) ┝━━━━━┥M┝━━━━━━━║━━━━┥ X_R(-m) ┝━━┥M┝━",
        "           ╰╌╌╌╌╌╌╌╌╌╌╌╌╌╌╌╌╯     └╥┘       ║    └────╥────┘  └─┘",
        "                                   ●══════[m=1]═══════●",
    ]


@pytest.mark.parametrize("seed", range(8))
def test_the_layout_keeps_each_wires_order_and_covers_no_other_wire(seed):
    circuit = sc.random_circuit(3, [2, 2, 2], 40, seed=seed)
    drawn = {row: [] for row in range(6)}
    for column in (column for band in bands(circuit, 70) for column in band.columns):
        rows = [row for element in column for row in element.span]
        assert len(rows) == len(set(rows))
        for element in column:
            own = sorted(row for mark in element.marks for row in mark.rows)
            for row in own:
                drawn[row].append(own)
    wanted = {row: [] for row in range(6)}
    for item in circuit:
        gate = getattr(item.gate, "gate", item.gate)
        letters = getattr(gate, "pauli", "").rjust(len(item.qubits), "Z")
        idle = {q for q, p in zip(item.qubits, letters, strict=True) if p == "I"}
        qubits = set(item.qubits) - (idle if set(getattr(gate, "pauli", "")) != {"I"} else set())
        for row in (own := sorted([*qubits, *(3 + j for j in item.rotors)])):
            wanted[row].append(own)
    assert drawn == wanted


def test_operands_out_of_order_are_told_apart():
    circuit = sc.Circuit(qubits=3, cutoffs=[1, 1])
    circuit.append(sc.Gamma("XZ"), [2, 0], [1])
    circuit.append(sc.LatticeMap([[1, 1], [0, 1]]), rotors=[1, 0])
    (gamma,), (lattice,) = bands(circuit)[0].columns
    assert [(m.rows[0], m.label.text) for m in gamma.marks] == [(0, "Z"), (2, "X"), (4, "Γ_P")]
    assert {row: port.text for row, port in lattice.marks[0].ports.items()} == {3: "1", 4: "0"}


def test_a_key_has_a_wire_only_from_its_measurement_to_its_last_use():
    circuit = sc.Circuit(qubits=1)
    for key in "mmn":
        circuit.measure(key, [0])
    circuit.append(sc.QubitGate("H"), [0])
    circuit.measure("m", [0], when={"n": 1})
    circuit.append(sc.QubitGate("X"), [0], when={"m": 1})
    circuit.measure("k", [0])
    circuit.append(sc.QubitGate("X"), [0], when={"k": 1})
    (band,) = bands(circuit)
    carried = ["".join(sorted(keys)) for keys in band.carried]
    assert carried == ["", "", "m", "mn", "mn", "m", "", "k", ""]
    assert band.keys == {"m": 1, "n": 2, "k": 1}


@pytest.mark.parametrize("fold", [45, 80])
def test_every_output_folds_at_the_same_gates(fold):
    circuit = feed_forward().compose(qft.momentum_code(bits=2)).compose(feed_forward())
    parts = text(circuit, fold=fold).split("\n\n")
    assert len(parts) > 2
    assert max(len(line) for part in parts for line in part.splitlines()) <= fold
    latex = plots.circuit(circuit, fold=fold, output="quantikz").split(r"\end{quantikz}")[:-1]
    assert [part.count("MQR") for part in latex] == [part.count("MQR") for part in parts]
    names = [own.get_text() for own in plots.circuit(circuit, fold=fold).texts]
    assert names.count("$q_{0}$") == len(parts)


def test_a_key_that_crosses_a_fold_is_named_again():
    assert any(
        line.startswith("       m: ═") for line in text(feed_forward(), fold=45).splitlines()
    )


@pytest.mark.parametrize("size", [None, (3, 1), (12, 6)])
def test_no_text_overlaps_another_or_leaves_the_axes(size):
    ax = plots.circuit(feed_forward(), size and pyplot.subplots(figsize=size)[1], fold=60)
    ax.figure.draw_without_rendering()
    boxes = [own.get_window_extent() for own in ax.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(ax.bbox.padded(1).contains(*xy) for box in boxes for xy in box.get_points())


def test_a_rotor_is_one_heavy_line():
    qubit, rotor = plots.circuit(sc.Circuit(qubits=1, cutoffs=[1])).lines
    assert rotor.get_linewidth() > 2 * qubit.get_linewidth()


def test_every_gate_is_drawn_by_matplotlib():
    ax = plots.circuit(every_gate())
    ax.figure.savefig(io.BytesIO(), dpi=20)
    assert any(r"\mathcal{O}_U" in own.get_text() for own in ax.texts)


def test_a_users_text_stays_text_in_matplotlib():
    from matplotlib.mathtext import MathTextParser

    circuit, names = with_hostile_text()
    ax = plots.circuit(circuit, labels=names, fold=1000)
    ax.figure.savefig(io.BytesIO(), dpi=20)
    assert [own.get_text() for own in ax.texts[: len(names)]] == names
    formulas = [own.get_text() for own in ax.texts if own.get_parse_math()]
    parsed = [MathTextParser("path").parse(source).glyphs for source in formulas]
    shown = ["".join(chr(glyph[2]) for glyph in glyphs).replace(" ", "") for glyphs in parsed]
    for name in HOSTILE:
        assert f"⟨{name.replace(' ', '')}⟩" in shown


def test_a_users_text_stays_text_in_latex():
    circuit, names = with_hostile_text()
    latex = plots.circuit(circuit, labels=names, fold=10_000, output="quantikz")
    assert not re.search(r"\\(input|nonsense|n\b)|(?<!\\)[%#]", latex)
    assert latex.isascii()
    assert len({len(re.findall(r"(?<!\\)&", line)) for line in latex.splitlines()[1:-1]}) == 1


@pytest.mark.skipif(not shutil.which("kpsewhich"), reason="LaTeX is not installed")
def test_the_quantikz_output_compiles(tmp_path):
    if subprocess.run(["kpsewhich", "quantikz.sty"], capture_output=True, check=False).returncode:
        pytest.skip("LaTeX has no quantikz")
    circuit, names = with_hostile_text()
    parts = [plots.circuit(circuit, labels=names, output="quantikz")]
    parts.append(plots.circuit(feed_forward(), fold=45, output="quantikz"))
    qc = QuantumCircuit(2)
    qc.barrier(label="both"), qc.barrier(0), qc.swap(0, 1), qc.cz(0, 1, ctrl_state=0)
    parts.append(qr.draw(qc, output="quantikz"))
    head = r"\documentclass{article}\usepackage{quantikz}\begin{document}"
    (tmp_path / "c.tex").write_text("\n\n".join([head, *parts, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "c.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300, check=False)
    assert run.returncode == 0, run.stdout[-2000:].decode(errors="replace")


def test_wide_characters_keep_the_wires_in_line():
    circuit = sc.Circuit(qubits=2)
    circuit.append(sc.QubitGate("CZ"), [0, 1])
    assert text(circuit, labels=["量子", "e\u0301"]) == "量子: ─●─\n   e\u0301: ─●─"


@pytest.mark.parametrize(
    ("qubits", "output"), list(itertools.product([0, 1], ["text", "quantikz"]))
)
def test_an_empty_circuit_has_only_its_wires(qubits, output):
    assert plots.circuit(sc.Circuit(qubits), output=output).count("0") == qubits


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"output": "latex"}, ValueError, "quantikz"),
        ({"ax": "text"}, TypeError, "output="),
        ({"ax": object(), "output": "text"}, ValueError, "leave ax out"),
        ({"fold": 0}, ValueError, "fold"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        plots.circuit(feed_forward(), **options)
