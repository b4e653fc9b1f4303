"""Phases of very many turns, against SymPy's arbitrary precision."""

import pytest
import sympy

import shared_core as sc

L = sc.momentum(0)
R = sympy.Rational
PHASES = [
    (sc.MomentumPhase(L**7), 10**9, lambda ell: ell**7),
    (sc.MomentumPhase(0.3 * L**4), 10**24 + 1, lambda ell: R(0.3) * ell**4),
    (sc.QUAD(0.3), 10**50 - 3, lambda ell: R(0.3) * ell * (ell + 1) / 2),
    (sc.RotorZ(1e-70), 10**70, lambda ell: R(1e-70) * ell),
    (sc.Evolution(L**3, 0.7), 10**30, lambda ell: -R(0.7) * ell**3),
]


def amplitude(gate, ell, method="automatic"):
    circuit = sc.Circuit(cutoffs=[None])
    circuit.append(gate, rotors=[0])
    return sc.simulate(circuit, ([], [ell]), method=method).amplitude([], [ell])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["automatic", "dense", "sparse"])
@pytest.mark.parametrize(("gate", "ell", "phase"), PHASES, ids=range(len(PHASES)))
def test_a_float_stays_right_up_to_a_googol(gate, ell, phase, method):
    turn = sympy.N(phase(ell) / (2 * sympy.pi), 200) % 1
    expected = complex(sympy.exp(2 * sympy.pi * sympy.I * turn).n(20))
    assert amplitude(gate, ell, method) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("method", ["clifford", "dense", "sparse"])
def test_past_that_only_an_exact_angle_goes_without_a_warning(method, recwarn):
    assert amplitude(sc.RotorZ(sc.turns(1, 4)), 10**200 + 1, method) == 1j
    assert not recwarn
    with pytest.warns(RuntimeWarning, match=r"turns\(p, q\)"):
        amplitude(sc.RotorZ(0.3), 10**200, method)
