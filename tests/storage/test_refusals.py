import contextlib
import json
import os
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shared_core as sc
from shared_core.storage import files
from tests.storage import samples

TEXT = sc.dumps(samples.everything())


def document(content, **fields):
    return json.dumps({"format": "hybrid-rotor", "version": 1, "content": content, **fields})


def operator(*factors):
    return {"type": "operator", "qubits": 0, "rotors": 40, "terms": [[[], factors, 1, 0]]}


def edited(value, old, new):
    text = json.dumps({k: v for k, v in json.loads(sc.dumps(value)).items() if k != "crc32"})
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no JSON"),
        (TEXT[:-40], "no JSON"),
        (b"\xff\x00\x81junk", "no JSON"),
        ("[1, 2]", 'no "format"'),
        (document(1, version=3), "version 3, which is newer.*upgrade"),
        (document(1, version="1"), "its version is '1'"),
        (document(1)[:-1] + ', "version": 1}', "repeats"),
        (TEXT.replace('"k":-2', '"k":-3'), "checksum"),
        ("[" * 100_000, "nesting"),
        (document(0).replace("0}", "[" * 200 + "]" * 200 + "}"), "nesting"),
        (document({"type": "os.system", "command": "true"}), "'os.system'.*no known type"),
        (document({"type": "gate", "m": 1}), 'no "name"'),
        (document({"type": "gate", "name": "eval"}), "no gate 'eval'"),
        (document({"type": "gate", "name": "QUAD", "alpha": float("nan")}), r"nan.*content\.alpha"),
        (document({"type": "gate", "name": "RotorX", "m": 0.5}), "m must be an integer"),
        (document({"type": "integer", "hex": "f" * 20_000}), "80,000 bits"),
        (document({"type": "expression", "head": "**", "operands": [9, 9**9]}), "cannot take"),
        (document({"type": "array", "dtype": "<f8", "shape": [10**12], "data": ""}), "bad array"),
        (document(operator([0, 1, 10**9])), "powers of ℓ reach"),
        (document(operator(*([j, 1, 1] for j in range(40)))), "adjoint would take"),
        (edited(samples.circuit(), '"qubits": [1, 0]', '"qubits": [1, 1]'), r"\[0\].*repeats 1"),
        (edited(samples.states()[0], '"cutoffs": [1]', '"cutoffs": [0]'), "outside the cutoff"),
        (edited(samples.states()[1], '"qubits": 1', '"qubits": 2'), "2 bit"),
    ],
    ids=range(23),
)
def test_a_bad_text_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        sc.loads(text)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_VALUES"])
def test_the_size_limits_hold_for_writing_and_reading(limit, monkeypatch, tmp_path):
    (path := tmp_path / "large.json").write_text(TEXT)
    monkeypatch.setattr(files, limit, 100)
    for call in (lambda: sc.loads(TEXT), lambda: sc.load(path), lambda: sc.dumps(samples.gates())):
        with pytest.raises(ValueError, match="past the size limit"):
            call()


def test_what_could_not_be_read_is_not_written():
    deep = sc.Parameter("a")
    for _ in range(200):
        deep = deep * 2
    for value, cause in [
        (sc.QUAD(deep), "nesting"),
        (sc.RotorX(2**70_000), "bits"),
        (sc.SymplecticMap.random(1, 1, seed=1), "no SymplecticMap.*pickle"),
        (np.datetime64("2026-01-01", "ns"), "no datetime64"),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), "mask"),
    ]:
        with pytest.raises(ValueError, match=f"cannot be stored.*{cause}"):
            sc.dumps(value)


def test_swapped_arguments_are_named():
    with pytest.raises(TypeError, match=r"save\(value, path\)"):
        sc.save("circuit.json", samples.circuit())


def test_no_change_of_one_character_is_misread():
    rng = random.Random(1)
    for _ in range(300):
        place = rng.randrange(len(TEXT))
        damaged = TEXT[:place] + rng.choice(["", *'0159-.eE"[]{},:aZ\\']) + TEXT[place + 1 :]
        with contextlib.suppress(ValueError):
            assert sc.dumps(sc.loads(damaged)) == TEXT


def slots(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], (dict, list)):
            yield from slots(data[key])


CONTENT = json.loads(TEXT)["content"]
PIECES = [owner[key] for owner, key in slots(CONTENT)]
JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=5,
)


@settings(max_examples=300)
@given(st.integers(0, len(PIECES) - 1), JUNK | st.sampled_from(PIECES))
def test_any_value_in_any_place_is_loaded_or_refused(place, replacement):
    content = json.loads(TEXT)["content"]
    owner, key = list(slots(content))[place]
    owner[key] = replacement
    try:
        value = sc.loads(document(content))
    except ValueError as error:
        assert "damaged" in str(error)  # noqa: PT017
    else:
        assert sc.dumps(sc.loads(sc.dumps(value))) == sc.dumps(value)


def test_an_instruction_outside_a_circuit_is_refused():
    circuit = sc.Circuit(1)
    circuit.reset([0])
    with pytest.raises(ValueError, match="a reset belongs in a circuit"):
        sc.loads(sc.dumps(list(circuit)))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("name", ["pipe", "link"])
def test_save_writes_into_a_pipe(tmp_path, name):
    os.mkfifo(pipe := tmp_path / "pipe")
    (tmp_path / "link").symlink_to(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        sc.save(sc.SUM(2), tmp_path / name)
        assert sc.loads(reader.read()) == sc.SUM(2)
    assert pipe.is_fifo()
    assert (tmp_path / "link").is_symlink()


def test_save_keeps_a_link_and_refuses_a_folder(tmp_path):
    (link := tmp_path / "link").symlink_to(tmp_path / "file")
    for k in (1, 2):
        sc.save(sc.SUM(k), link)
        assert link.is_symlink()
        assert sc.load(tmp_path / "file") == sc.SUM(k)
    with pytest.raises(OSError, match=tmp_path.name):
        sc.save(sc.SUM(), tmp_path)
