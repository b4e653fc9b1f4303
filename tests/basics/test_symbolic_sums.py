"""A symbolic phase that a loop adds to takes linear work, and can be bound, shown and stored."""

import cProfile
import pickle
from fractions import Fraction

import pytest

import shared_core as sc

T = sc.Parameter("t")


def composed(count, backwards=False):
    circuit = sc.Circuit()
    for j in range(count):
        step = sc.Circuit(global_phase=-0.5 * (T if j % 2 else sc.Parameter(f"p[{j}]")))
        circuit = step.compose(circuit) if backwards else circuit.compose(step)
    return circuit


def stepped(count):
    return sc.trotter(sc.cos(0) + 0.5 * count, T, count, cutoffs=[1])


def calls(function, *arguments):
    with cProfile.Profile() as profile:
        function(*arguments)
    return sum(entry.callcount for entry in profile.getstats())


@pytest.mark.parametrize("build", [composed, lambda count: composed(count, True), stepped])
def test_a_long_symbolic_phase(build):
    circuit = build(1200)
    assert calls(build, 400) < 2.1 * calls(build, 200)
    ones = [1.0] * len(circuit.parameters)
    assert circuit.bind(ones).global_phase == pytest.approx(-600, abs=1e-9)
    assert repr(build(1200).global_phase).count("Parameter") in (1200, 1201)
    assert pickle.loads(pickle.dumps(build(1200))) == circuit
    assert sc.loads(sc.dumps(build(1200))) == circuit


def test_a_sum_is_flat_and_in_order_however_it_was_built():
    a, b, c = map(sc.Parameter, "abc")
    left = a + 1
    assert (left + (b + c)).operands == (a, 1, b, c) == ((left + b) + c).operands
    assert left.operands == (a, 1)
    assert hash(left + (b + c)) == hash((left + b) + c)


def test_an_outcome_deep_in_a_sum_is_still_seen():
    phase = pickle.loads(pickle.dumps(sum([T] * 50, 2 * sc.outcome("m"))))
    with pytest.raises(ValueError, match="cannot depend on an outcome"):
        sc.Circuit(global_phase=phase + T)


@pytest.mark.parametrize("expression", [(-2) ** T, T ** Fraction(1, 3), T / Fraction(2, 3)])
def test_the_text_of_an_expression_has_its_value(expression):
    assert eval(str(expression), {"t": 2.0}) == pytest.approx(expression.bind({"t": 2}), abs=1e-15)
