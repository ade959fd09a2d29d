import dataclasses

import numpy as np
import pytest

import qdistill as qd
from qdistill.circuits.filters import filter_circuits
from qdistill.simulation.filter_check import verify_filter
from qdistill.theory.filters import aligned, local_filter

ROOT = np.random.default_rng(3).normal(size=(4, 3, 2)) @ [1, 1j]
RHO = ROOT @ ROOT.conj().T / np.linalg.norm(ROOT) ** 2


@pytest.mark.parametrize(("method", "gates"), [(local_filter, 1), (aligned, 0)])
def test_aer_confirms_the_circuits(method, gates):
    filtering = method(RHO)
    assert [party.num_nonlocal_gates() for party in filter_circuits(filtering)] == [gates] * 2
    report = verify_filter(filtering)
    assert report.ok and report.max_error < 1e-10


def test_exchanged_parties_are_caught():
    right = local_filter(RHO)
    assert not verify_filter(dataclasses.replace(right, alice=right.bob, bob=right.alice)).ok


def test_only_filters_are_taken():
    with pytest.raises(qd.InputError, match="local_filter"):
        verify_filter(RHO)
