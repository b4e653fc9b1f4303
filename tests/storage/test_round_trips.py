import codecs
import json
import os
from pathlib import Path

import numpy as np
import pytest

import shared_core as sc
from shared_core import gauge
from shared_core.gates import GATES
from shared_core.gates.base import is_opaque
from shared_core.noise import CHANNELS
from shared_core.storage.documents import VERSION
from tests import reference
from tests.gate_cases import CASES
from tests.storage import samples


def again(value):
    return sc.loads(sc.dumps(value))


def assert_same_shots(found, expected):
    assert list(found) == list(expected)
    for key, array in expected.items():
        assert (found[key].dtype, found[key].tolist()) == (array.dtype, array.tolist())


def assert_same_state(found, expected):
    for name in ("cutoffs", "windows", "truncation_error", "truncation_by_rotor"):
        assert getattr(found, name) == getattr(expected, name)
    assert found.truncation_by_gate == expected.truncation_by_gate
    assert found.postselection_probability == expected.postselection_probability
    assert found.amplitudes() == expected.amplitudes()
    assert_same_shots(found.snapshots, expected.snapshots)
    assert_same_shots(found.measurements, expected.measurements)


def test_what_version_2_added_opens_whole():
    stored = sc.load(Path(__file__).with_name("version_2.json"))["added"]
    assert stored == samples.added_in_version_2()
    assert sc.momentum_state(10**9 + 1).expectation(stored["operator"]) == 0.1
    model = sc.noise.NoiseModel()
    model.add(sc.noise.Kraus([np.eye(2)]), gates=["H", "CX"])
    assert "Kraus" not in stored["circuit"].with_noise(model).count_ops()


def test_a_stored_state_keeps_its_norm():
    found = sc.load(Path(__file__).with_name("version_2_norm.json"))
    assert found.amplitudes() == pytest.approx({((), (1,)): 3, ((), (2,)): 4j})


def test_a_stored_chain_opens_whole():
    found = sc.load(Path(__file__).with_name("version_2_chain.json"))
    expected = samples.chain_state()
    assert found.overlap(expected) == pytest.approx(1, abs=1e-12)
    assert found.bond_error == pytest.approx(expected.bond_error)
    assert found.truncation_error > found.bond_error > 0.01


def test_a_stored_mixed_state_opens_whole():
    found = sc.load(Path(__file__).with_name("version_2_mixed.json"))
    expected = samples.mixed_state()
    np.testing.assert_allclose(found.to_array(), expected.to_array(), rtol=0, atol=1e-14)
    assert found.cutoffs == expected.cutoffs
    assert found.snapshots["ell"] == pytest.approx(expected.snapshots["ell"])
    assert found.truncation_by_gate == pytest.approx(dict(expected.truncation_by_gate))


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_file_of_each_version_opens_whole(version):
    stored = sc.load(Path(__file__).with_name(f"version_{version}.json"))
    assert stored["gates"] == samples.gates()
    assert stored["circuit"] == samples.circuit()
    assert stored["noise"] == samples.noise_model()
    assert_same_shots(stored["shots"], samples.shots())
    for found, expected in zip(stored["states"], samples.states(), strict=True):
        assert_same_state(found, expected)


@pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=lambda case: getattr(case, "name", ""))
def test_a_gate_comes_back_or_is_refused_for_its_callable(gate, cutoffs):
    if is_opaque(gate):
        with pytest.raises(ValueError, match=r"callable.*mapping or a polynomial"):
            sc.dumps(gate)
    else:
        assert again(gate) == gate
        assert np.abs(again(gate).matrix(cutoffs) - gate.matrix(cutoffs)).max() < 1e-15


def test_every_gate_and_channel_has_a_case():
    assert {gate.name for gate, _ in CASES} == set(GATES)
    assert set(CHANNELS) <= set(samples.circuit().count_ops())


@pytest.mark.parametrize("seed", range(3))
def test_a_random_circuit_has_the_same_unitary(seed):
    circuit = sc.random_circuit(2, [1, 1], 30, seed=seed)
    assert again(circuit) == circuit
    difference = reference.circuit_matrix(again(circuit)) - reference.circuit_matrix(circuit)
    assert np.abs(difference).max() < 1e-14


def test_exact_angles_and_symbols_stay_so():
    circuit = sc.Circuit(cutoffs=[None])
    circuit.append(sc.QUAD(sc.turns(10**12 + 1, 10**13)), rotors=[0])
    circuit.append(sc.RotorZ(2 * sc.Parameter("a")), rotors=[0])
    state = sc.simulate(again(circuit).bind({"a": np.pi / 4}), ([], [2 * 10**13]))
    assert state.amplitude([], [2 * 10**13]) == 1


def test_a_circuit_that_prepares_its_state_still_refuses_another():
    circuit = gauge.Model(gauge.Lattice.square((2,)), cutoff=1).trotter_circuit(0.1, 1)
    with pytest.raises(ValueError, match="initial"):
        sc.simulate(again(circuit), ([0, 1], [0]))


@pytest.mark.parametrize("cutoff", [2, None])
@pytest.mark.parametrize("method", ["dense", "sparse"])
def test_a_state_keeps_its_amplitudes_and_its_record(method, cutoff):
    circuit = sc.Circuit(qubits=1, cutoffs=[cutoff, 1])
    circuit.append(sc.PSR("X", sc.cos(0), 1.0), [0], [0])
    circuit.snapshot("e", sc.shift(0) * sc.pauli("Y"))
    circuit.measure("m", qubits=[0])
    circuit.append(sc.CShift(1), [0], [1])
    circuit.append(sc.Cosine(0.7), rotors=[0])
    circuit.postselect(0, rotors=[0], modulo=2)
    state = sc.simulate(circuit, method=method, seed=1, tolerance=np.inf)
    assert_same_state(again(state), state)


def test_the_states_of_other_solvers_are_stored():
    bell = sc.Circuit(qubits=1, cutoffs=[None])
    bell.append(sc.QubitGate("H"), [0])
    bell.append(sc.RotorX(3), rotors=[0])
    sector = sc.spectrum(sc.cos({0: 1, 1: -1}), cutoffs=[2, 2], states=True, total_momentum=1)[1][0]
    ground = gauge.Model(gauge.Lattice.square((2, 2)), cutoff=1).ground_state()
    for state in (sc.simulate(bell, method="clifford"), sector, ground):
        assert_same_state(again(state), state)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: "\ufeff" + text,
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: f" \n\t{text}\u00a0\x0c\r\n",
        lambda text: json.dumps(json.loads(text), indent="\t").replace("\n", "\r\n"),
        lambda text: json.dumps(json.loads(text), sort_keys=True, ensure_ascii=False).encode(),
    ],
)
def test_the_layout_of_the_text_does_not_matter(rewrite):
    assert sc.loads(rewrite(sc.dumps(samples.circuit()))) == samples.circuit()


def test_results_that_are_not_finite_are_kept():
    values = np.array([np.nan, -np.inf, 1.0])
    array, listed, number = again([values, values.tolist(), complex(np.inf, 1)])
    np.testing.assert_array_equal([array, listed], [values, values])
    assert number == complex(np.inf, 1)


def test_a_state_whose_postselection_probability_is_unknown_is_kept():
    stored = json.loads(sc.dumps(sc.momentum_state(1)))
    del stored["crc32"]
    stored["content"].update(
        error=None, postselection_probability={"type": "float", "value": "nan"}
    )
    state = again(sc.loads(json.dumps(stored)))
    assert np.isnan(state.postselection_probability)
    assert state.truncation_error is None


@pytest.mark.parametrize("dtype", "?bhiqBHIQefdFD")
def test_an_array_keeps_its_type(dtype):
    array = np.arange(6).reshape(2, 3).astype(dtype)
    assert_same_shots(again({"a": array}), {"a": array})


def test_saving_follows_a_link_and_keeps_the_permissions(tmp_path):
    target, link = tmp_path / "shots.json", tmp_path / "link.json"
    target.touch(0o600)
    link.symlink_to(target)
    sc.save(samples.shots(), link)
    assert_same_shots(sc.load(target), samples.shots())
    assert target.stat().st_mode & 0o777 == 0o600


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    sc.save(samples.circuit(), path := tmp_path / "circuit.json")
    with pytest.raises(ValueError, match="callable"):
        sc.save(sc.MomentumPhase(lambda ell: ell), path)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*circuit\.json"):
        sc.save(samples.shots(), path)
    assert sc.load(path) == samples.circuit()
    assert list(tmp_path.iterdir()) == [path]
