"""Pairs that are mostly Ψ+, Φ− or Ψ− fare as those that are mostly Φ+."""

import numpy as np
import pytest
from qiskit_aer.primitives import SamplerV2

import qdistill as qd

GAINED = 0.884146341463
NOISE = qd.Noise(two_qubit=0.01, readout=0.01)


def mostly(code, weights=(0.85, 0.05, 0.05, 0.05)):
    return qd.BellDiagonal(*np.array(weights)[np.arange(4) ^ code])


@pytest.mark.parametrize(("code", "name"), [(0, "Phi+"), (1, "Psi+"), (2, "Phi-"), (3, "Psi-")])
def test_like_is_compared_with_like(code, name):
    state, outcome = mostly(code), qd.evaluate("dejmps", mostly(code))
    assert (state.bell_state, outcome.bell_fidelity) == (name, pytest.approx(GAINED))
    assert outcome.fidelity == outcome.probabilities[0]
    even = qd.break_even("dejmps", state)
    assert (even.gains, even.input_state, even.output_state) == (True, name, outcome.bell_state)
    assert even.two_qubit == pytest.approx(qd.break_even("dejmps", 0.85).two_qubit)
    (point,) = table = qd.sweep("dejmps", state)
    assert (point.input_fidelity, point.pair_fidelity) == pytest.approx((0.85, GAINED))
    assert table.bell_states == (outcome.bell_state,)
    run = qd.run("dejmps", SamplerV2(seed=1), state, shots=20_000)
    assert run.gain_interval[0] < GAINED - 0.85 < run.gain_interval[1]
    sampled = qd.sample("dejmps", state, seed=1)
    assert sampled.bell_interval[0] < GAINED < sampled.bell_interval[1]
    assert (run.bell_state, sampled.bell_state) == (outcome.bell_state,) * 2
    assert sampled.input_fidelity == 0.85


def test_circuits_are_chosen_for_the_bell_state_that_comes_out():
    def chosen(state):
        compiled = qd.compile("dehaene4", noise=NOISE, state=state)
        return qd.evaluate(compiled, state, noise=NOISE).bell_fidelity

    shifted = qd.Protocol(qd.load("dehaene4").matrix, 1, "XIII")
    compiled = qd.compile(shifted, noise=NOISE, state=0.85)
    assert qd.evaluate(compiled, 0.85, noise=NOISE).bell_fidelity == pytest.approx(
        chosen(0.85), abs=2e-3
    )


def test_the_command_line_names_the_bell_state(cli):
    for command in ("evaluate", "verify", "sample", "run"):
        _, out, _ = cli(command, "dejmps", "--state", "0.05,0.85,0.05,0.05", "--noise", "readout=0")
        assert "fidelity to Psi+" in out
        assert "does not beat" not in out and "fall short" not in out


def test_a_search_on_a_twirled_state_claims_no_optimum(cli, tmp_path):
    bell = np.outer([0, 1, 1, 0], [0, 1, 1, 0]) / 2
    np.savetxt(path := tmp_path / "rho.txt", rho := 0.6 * bell + np.diag([0, 0, 0, 0.4]))
    with pytest.warns(qd.InputWarning, match="twirled"):
        found = qd.search(rho, 2)
    assert found.fidelity < qd.epl(rho).fidelity
    assert not found.exhaustive
    _, out, _ = cli("search", "--state", path, "--pairs", 2)
    assert "epl" in out and "is optimal" not in out


def test_the_twirl_of_bbpssw(cli):
    state = qd.BellDiagonal(0.7, 0.3, 0, 0)
    assert qd.werner_twirl(state).weights == pytest.approx((0.7, 0.1, 0.1, 0.1))
    assert qd.werner_twirl([mostly(3, state.weights)])[0].weights == pytest.approx(
        (0.1, 0.1, 0.1, 0.7)
    )
    (step,) = qd.recurrence(state, "bbpssw", rounds=1).steps
    twirled = step.fidelity
    assert qd.evaluate(step, state).fidelity == pytest.approx(twirled)
    assert qd.verify_filter(qd.werner_twirl(qd.epl(state))).ok
    assert qd.evaluate("bbpssw", qd.werner_twirl(state)).fidelity == pytest.approx(twirled)
    command = "evaluate", "bbpssw", "--state", "0.7,0.3,0,0"
    assert "--twirl" in cli(*command)[1]
    assert cli(*command, "--twirl", "--json")[1]["fidelity"] == pytest.approx(twirled)
