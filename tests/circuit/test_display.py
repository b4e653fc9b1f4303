import math
import re

import shared_core as sc
from shared_core import plots


def test_a_circuit_prints_with_one_line_for_each_wire():
    circuit = sc.Circuit(qubits=2, cutoffs=[None])
    circuit.append(sc.QubitGate("H"), [0])
    circuit.append(sc.ConditionalPhase(-3 * math.pi / 4), [0], [0])
    circuit.measure("m", rotors=[0])
    circuit.append(sc.QubitGate("X"), [1], when={"m": 2})
    assert str(circuit) == plots.circuit(circuit, output="text")
    assert re.search(r"r0 \(L=∞\): ━+┥ Z_R\(-3π/4\) ┝━+┥M┝━+║━+\n", str(circuit))


def test_a_key_stays_text_in_a_notebook():
    circuit = sc.Circuit(cutoffs=[1])
    circuit.measure("</pre><script>\x1b", rotors=[0])
    assert "&lt;/pre&gt;&lt;script&gt;\\x1b" in circuit._repr_html_()
    assert "<script>" not in circuit._repr_html_()


def test_a_state_lists_its_largest_amplitudes_first():
    state = sc.State.from_amplitudes({((0,), (1,)): 0.6, ((1,), (-2,)): -0.8j}, cutoffs=[3])
    html = state._repr_html_()
    assert html.index("<td>1</td><td>-2</td><td>0.0000-0.8000j</td><td>0.64") < html.index("0.36")


def test_an_operator_is_shown_as_a_formula():
    operator = 2 - sc.momentum(1) ** 2 + 0.5j * sc.pauli("X") * sc.shift(0, -2) * sc.shift(1)
    assert operator._repr_latex_() == (
        r"$\text{2} -\,\ell_{1}^{2} +\text{0.5}i\,X_{0}\,e^{i(-\text{2}\theta_{0}+\theta_{1})}$"
    )


def test_large_objects_have_short_displays():
    wide = sc.Circuit(qubits=500, cutoffs=[None] * 500)
    long = sc.random_circuit(1, [1], 500, seed=1)
    state = sc.simulate(wide)
    operator = sum(sc.cos(j) for j in range(500))
    for value in (wide, long, state, operator, sc.SymplecticMap.random(20, 20, seed=1)):
        rich = getattr(value, "_repr_html_", None) or value._repr_latex_
        assert len(repr(value)) < 500
        assert len(rich()) < 10_000
