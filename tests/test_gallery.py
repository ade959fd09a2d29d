import json
from pathlib import Path

import oracle
import pytest
from qiskit import qasm2

import qdistill as qd

GALLERY = Path(__file__).parents[1] / "circuits"


@pytest.mark.parametrize("name", qd.catalogue())
def test_the_stored_circuits_verify_and_match_the_index(name, rng):
    protocol = qd.load(GALLERY / name / "protocol.json")
    assert protocol == qd.load(name)
    alice, bob = (qasm2.load(GALLERY / name / f"{party}.qasm") for party in ("alice", "bob"))
    header = dict(
        line[3:].split(": ", 1)
        for line in (GALLERY / name / "alice.qasm").read_text().splitlines()
        if line.startswith("// ")
    )
    places = {
        key: tuple((q, q) for q in json.loads(header[key]))
        for key in ("inputs", "kept", "measured")
    }
    stored = qd.Compiled(
        protocol=protocol, realised=protocol, alice=alice, bob=bob, generators=(), **places
    )
    assert qd.verify(stored, oracle.random_states(protocol.pairs, rng)).ok
    outcome = qd.evaluate(protocol, qd.BellDiagonal.werner(0.8))
    row = (
        f"| {name} | {protocol.pairs} → {protocol.keep} | {stored.two_qubit_count} | "
        f"{stored.depth} | {outcome.fidelity:.6f} | {outcome.success_probability:.6f} |"
    )
    assert row in (GALLERY / "README.md").read_text(encoding="utf-8")
    assert (GALLERY / name / "joint.png").read_bytes().startswith(b"\x89PNG")
