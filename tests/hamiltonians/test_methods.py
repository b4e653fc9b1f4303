"""Each basis keeps the promises of `Basis`, and an evolution takes the method that suits it."""

from fractions import Fraction
from unittest import mock

import numpy as np
import pytest

import shared_core as sc
from shared_core.basics.linalg import lanczos
from shared_core.gauge import Lattice, Model
from shared_core.hamiltonians import flows
from shared_core.hamiltonians.space import Space
from tests.hamiltonians.cases import chain
from tests.reference import operator_matrix

MODEL = Model(Lattice.square(sites=(2, 2)), g2=0.8, mass=0.3, cutoff=1, phases=0.4)
WINDOWS = (range(-1, 2),) * 4
BASES = {"full": Space(4, WINDOWS), "total": Space(4, WINDOWS, 1), "gauss": MODEL._sector}


@pytest.mark.parametrize("name", BASES)
def test_a_basis_numbers_its_states_and_projects_on_them(name):
    basis, everything = BASES[name], BASES["full"].labels
    numbers = basis.find(everything)
    assert sorted(numbers[numbers >= 0]) == list(range(basis.size))
    assert (basis.labels[numbers[numbers >= 0]] == everything[numbers >= 0]).all()
    assert basis.find(np.array([[0, 0, 0, 0, 10**30, 0, 0, 1 - 10**30]], object)) == [-1]

    rows = np.ravel_multi_index(basis.labels.T, [2] * 4 + [3] * 4, mode="wrap")
    expected = operator_matrix(MODEL.hamiltonian, 4, [1] * 4)[np.ix_(rows, rows)]
    projected, vector = basis.project(MODEL.hamiltonian), np.exp(1j * np.arange(basis.size) ** 2)
    for matrix in (projected.matrix(), basis.matrix(MODEL.hamiltonian)):
        np.testing.assert_allclose(matrix.toarray(), expected, atol=1e-13)
    np.testing.assert_allclose(projected(vector), expected @ vector, atol=1e-13)
    np.testing.assert_allclose(projected.diagonal(), expected.diagonal().real, atol=1e-13)
    (low, high), energies = projected.bounds(), np.linalg.eigvalsh(expected)
    assert low <= energies[0] < energies[-1] <= high
    assert (basis.vector(basis.amplitudes(vector).sparse().clipped([1] * 4)) == vector).all()


def method(monkeypatch, rotors, times):
    chosen, cheapest = [], flows._cheapest
    monkeypatch.setattr(flows, "_cheapest", lambda *a: chosen.append(cheapest(*a)) or chosen[-1])
    start, probe = ((), (0,) * rotors), sc.momentum(0)
    sc.evolve(chain(rotors), start, times, cutoffs=[2] * rotors, observables=probe)
    return chosen[0]


def test_a_very_long_time_takes_the_eigenbasis(monkeypatch):
    assert method(monkeypatch, 5, [1e5]) is flows._eigenbasis_flow


@pytest.mark.parametrize("room", [True, False])
def test_close_times_share_a_krylov_space_if_there_is_room(monkeypatch, room):
    monkeypatch.setattr(lanczos, "capacity", mock.Mock(return_value=1000 if room else 10))
    expected = flows._lanczos_flow if room else flows._chebyshev_flow
    assert method(monkeypatch, 7, np.linspace(0, 1, 21)) is expected


@pytest.mark.usefixtures("each_flow")
def test_a_huge_constant_gives_only_its_phase():
    h, start, time = chain(3), sc.State.from_amplitudes({((), (0, 1, 0)): 1}, [2] * 3), 0.7
    (plain,), (raised,) = (sc.evolve(h + constant, start, [time]) for constant in (0, 3 * 10**14))
    pi = Fraction("3.14159265358979323846264338327950288")
    angle = float(3 * 10**14 * Fraction(time) % (2 * pi))
    assert plain.overlap(raised) == pytest.approx(np.exp(-1j * angle), abs=1e-13)
