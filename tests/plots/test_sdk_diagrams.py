import re
import runpy
from pathlib import Path

import cirq
import numpy as np
import pytest
import sympy
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import AnnotatedOperation, Parameter, PowerModifier, library

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import plots
from shared_core.gates.base import string_qubits
from shared_core.gates.symbols import gate_symbol
from tests.gate_cases import CASES
from tests.plots.test_diagrams import feed_forward

A, B = cirq.NamedQubit("a"), cirq.NamedQubit("b")
LINK = cr.Rotor("link", 3)


def wires(drawn):
    """What stands on each named wire, from left to right."""
    rows = (line.split(": ", 1) for line in drawn.splitlines() if ": " in line)
    return {name.strip(): re.findall(r"[^─━┤├┥┝┼┿╫║ ]+", rest) for name, rest in rows}


def qiskit_text(qc):
    return qr.draw(qc, output="text", fold=1000)


def cirq_text(*operations):
    return cr.draw(cirq.Circuit(operations), output="text", fold=1000)


def step():
    inner = QuantumCircuit(QuantumRegister(1), link := qr.RotorRegister(3, "inner"))
    inner.h(0)
    inner.append(qr.CShift(1), [0, link])
    return inner


@pytest.mark.parametrize("output", ["text", "quantikz"])
def test_the_core_and_both_sdks_draw_feed_forward_alike(output):
    circuit, options = feed_forward(), {"labels": ["a", "b", "r"], "output": output}
    wanted = plots.circuit(circuit, **options)
    assert qr.draw(qr.to_qiskit(circuit), **options) == wanted
    assert cr.draw(cr.to_cirq(circuit), **options) == wanted


def test_the_core_and_both_sdks_draw_each_gate_alike():
    for gate, cutoffs in CASES:
        circuit = sc.Circuit(gate.num_qubits, cutoffs)
        circuit.append(gate, range(gate.num_qubits), range(gate.num_rotors))
        options = {"labels": list(range(gate.num_qubits + gate.num_rotors)), "output": "text"}
        wanted = plots.circuit(circuit, **options)
        assert cr.draw(cr.to_cirq(circuit), **options) == wanted, gate
        # Qiskit numbers the qubits of a matrix from the other end.
        if len(string_qubits(gate)) < 2 or gate_symbol(gate).roles:
            assert qr.draw(qr.to_qiskit(circuit), **options) == wanted, gate


def test_qiskits_gates_stay_as_they_were_written():
    qc = QuantumCircuit(QuantumRegister(2, "site"), QuantumRegister(1, "flag"))
    qc.ry(0.3, 0)
    qc.u(0.1, Parameter("t"), np.pi / 2, 1)
    qc.ccx(0, 1, 2, ctrl_state=1)
    qc.cp(np.pi / 4, 2, 0)
    qc.cswap(2, 0, 1)
    qc.append(AnnotatedOperation(library.SGate(), PowerModifier(0.5)), [2])
    qc.x(0, label="flip")
    assert wires(qiskit_text(qc)) == {
        "site[0]": ["Ry(0.3)", "●", "P(π/4)", "×", "flip"],
        "site[1]": ["U(0.1,", "t,", "π/2)", "○", "×"],
        "flag": ["⊕", "●", "●", "S^0.5"],
    }


def test_a_qiskit_subcircuit_is_one_box_with_its_label():
    qc = QuantumCircuit(QuantumRegister(2, "q"), link := qr.RotorRegister(3, "link"))
    qc.append(step().to_gate(label="first"), [0, *link])
    qc.append(step().to_gate(label="second").control(1, annotated=True), [1, 0, *link])
    qr.measure(qc, [qc.qubits[1]], key="m")
    with qc.if_test((qc.cregs[0], 1)):
        qc.append(step().to_instruction(label="third"), [0, *link])
    before, drawn = qc.copy(), wires(qiskit_text(qc))
    assert drawn["q[0]"] == drawn["link (L=3)"] == ["first", "second", "third"]
    assert drawn["q[1]"] == ["●", "M"]
    assert qc == before


def test_a_qiskit_subcircuit_opens_only_if_its_outcome_steers():
    inner = QuantumCircuit(1, 1, name="readout")
    inner.measure(0, 0)
    qc = QuantumCircuit(1, 1)
    qc.append(inner, [0], [0])
    assert wires(qiskit_text(qc)) == {"q": ["readout"]}
    with qc.if_test((0, 1)):
        qc.x(0)
    assert wires(qiskit_text(qc)) == {"q": ["M", "X"]}


@pytest.mark.parametrize("boxed", [False, True])
def test_a_condition_on_bits_that_are_no_operands_is_drawn(boxed):
    readout, flip = QuantumCircuit(1, 1), QuantumCircuit(1)
    readout.measure(0, 0)
    flip.x(0)
    registers = ClassicalRegister(2, "c"), ClassicalRegister(1, "c[1]")
    qc = QuantumCircuit(QuantumRegister(1, "q"), *registers)
    qc.append(readout, [0], [0])
    inner = QuantumCircuit(1, 1) if boxed else qc
    inner.if_test((inner.clbits[0], 1), flip, [0], [])
    if boxed:
        qc.box(inner, [0], [0])
    assert wires(qiskit_text(qc)) == {"q": ["M", "X"]}
    assert "[c[0]=1]" in qiskit_text(qc)


def test_qiskits_bits_keep_their_names_and_an_else_is_plain():
    qc = QuantumCircuit(QuantumRegister(2, "q"), bits := ClassicalRegister(3, "c"))
    qc.measure(0, bits[2])
    with qc.if_test((bits[2], 1)) as otherwise:
        qc.x(1)
    with otherwise:
        qc.z(1)
    qc.measure(1, bits[0])
    assert re.findall(r"c\[\d\](?:=\d)?", qiskit_text(qc)) == ["c[2]", "c[0]", "c[2]=1", "c[2]=0"]


def test_an_else_on_a_momentum_lists_what_it_excludes():
    qc = QuantumCircuit(QuantumRegister(1, "q"), link := qr.RotorRegister(3, "link"))
    qr.measure(qc, link, key="m")
    with qc.if_test((qc.cregs[0], 0b110)) as otherwise:
        qc.x(0)
    with otherwise:
        qc.z(0)
    assert re.findall(r"\[(m.*?)\]", qiskit_text(qc)) == ["m=-2", "m≠-2"]


def test_a_pauli_string_is_read_from_qiskits_end():
    qc = QuantumCircuit(QuantumRegister(4, "q"), link := qr.RotorRegister(1, "link"))
    qc.append(qr.Gamma("XZ").control(1, ctrl_state=0), [3, 0, 2, link])
    assert list(wires(qiskit_text(qc)).values()) == [["Z"], [], ["X"], ["○"], ["Γ_P"]]


def test_qiskits_noise_delays_and_pauli_strings_are_shown_once():
    qc = QuantumCircuit(QuantumRegister(2, "q"), link := qr.RotorRegister(3, "link"))
    qc.pauli("XZ", [0, 1])
    qc.append(qr.RotorX(1), [link])
    model = sc.noise.NoiseModel()
    model.add(sc.noise.Dephasing(0.1))
    noisy = qr.with_noise(qc, model)
    noisy.delay(16, link)
    drawn = [["Z"], ["X"], ["X_R(1)", "Dephasing(0.1)", "Delay(16)"]]
    assert list(wires(qiskit_text(noisy)).values()) == drawn


def test_a_qubit_gate_on_a_rotors_wire_is_refused():
    qc = QuantumCircuit(link := qr.RotorRegister(3, "link"))
    qc.h(link[0])
    with pytest.raises(ValueError, match="a wire of a rotor"):
        qr.draw(qc)


def test_cirqs_gates_stay_as_they_were_written():
    drawn = cirq_text(
        cirq.ry(0.3)(A),
        cirq.X(B) ** sympy.Symbol("t"),
        cirq.CZ(A, B) ** 0.5,
        cirq.CX(B, A),
        cr.Cosine(0.5).on(LINK).controlled_by(A, control_values=[0]),
        cirq.depolarize(0.01)(B),
        cirq.H(A).with_tags("mix"),
    )
    assert wires(drawn) == {
        "a": ["Ry(0.3)", "●", "⊕", "○", "mix"],
        "b": ["X^t", "Z^0.5", "●", "D(0.01)"],
        "link (L=3)": ["V_cos(0.5)"],
    }


def test_a_cirq_subcircuit_with_a_label_is_one_box():
    body = cirq.FrozenCircuit(cirq.H(A), cr.CShift(1).on(A, LINK))
    plain, named = cirq.CircuitOperation(body), cirq.CircuitOperation(body.with_tags("fix"))
    drawn = cirq_text(
        plain.repeat(3).with_tags("step"),
        plain,
        cirq.Moment(cirq.measure(B, key="m")),
        named.with_classical_controls("m"),
    )
    assert wires(drawn)["link (L=3)"] == ["step³", "X_R(1)", "fix"]
    assert "[m=1]" in drawn


def test_the_papers_circuits():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "paper_circuits.py"))
    stage = example["fourier_stage"]("text")
    assert wires(stage) == {
        "|0⟩": ["●", "H", "●", "●"],
        "|ℓ⟩": ["X_R(-4)", "Z_R(π/4)", "X_R(4)"],
    }
    assert re.findall("B₂†?", stage) == ["B₂†", "B₂"]
    assert r"\gate[wires=2]{\mathcal{O}_U}" in example["phase_estimation"]("quantikz")
