"""Large rounds, lanes, programs and filters under noise and decay, beside the slow twin."""

import dataclasses
import json

import noisy_plan_oracle
import numpy as np
import pytest
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error

import qdistill as qd
from qdistill.discovery.planner import families
from qdistill.discovery.planner.aim import Aim, Leader
from qdistill.discovery.planner.built_codes import built_code, guide_for
from qdistill.discovery.planner.gates import as_given
from qdistill.discovery.planner.programs import Programs
from qdistill.discovery.planner.sources import Workshop
from qdistill.discovery.planner.standard_form import StandardForm
from qdistill.discovery.planner.variants import RoundCode
from qdistill.io.writing.plan_files import plan_fields
from qdistill.model.density import bell_weights
from qdistill.simulation.emitted import from_compiled
from qdistill.simulation.filter_check import simulated_pairs
from qdistill.simulation.sampler.flows import first_flaw
from qdistill.theory.rounds import Rounds

STATE = qd.BellDiagonal(0.97, 0.004, 0.02, 0.006)
GATES = qd.Noise(two_qubit=2e-3, one_qubit=1e-3, readout=3e-3)
WAITS = qd.Noise(two_qubit=1e-3, t1=9000.0, t2=4000.0, pair_time=1.0, pair_probability=0.8)
SLOW = dataclasses.replace(WAITS, two_qubit_time=1.0, readout_time=2.0)
DEJMPS = qd.Protocol.from_generators(["YX", "IY"])


def form(name):
    known = [*families.families(), families.even_weight(3, False), families.even_weight(4, True)]
    code = next(code for code in known if code.name == name)
    return StandardForm(code.columns, (2, 3, 1), name)


def schedule(noise, *names, start=None):
    rounds = start or Rounds(STATE)
    for order, name in enumerate(names):
        rounds = rounds.then_apart(form(name).with_gates(), order, compiler=as_given, noise=noise)
    return as_plan(rounds, noise)


def as_plan(rounds, noise):
    rate = 1 / rounds.steps[-1].cost
    return qd.Plan(rounds.state, rounds.steps, rate, noise=noise, filtering=rounds.filtering)


def assert_recomputes(plan, ticks=1, raw_law=None, shots=100_000):
    fields = json.loads(json.dumps(plan_fields(plan)))
    weights, cost = noisy_plan_oracle.recomputed(fields, ticks, raw_law)
    planned = np.array([pair.weights for pair in plan.steps[-1].marginals])
    assert planned == pytest.approx(weights, rel=1e-7 if ticks > 1 else 1e-10, abs=0)
    assert plan.cost == pytest.approx(cost, rel=1e-9)
    report = qd.verify_plan(plan, shots=shots, seed=1)
    assert report.verdict == "confirmed", report


@pytest.mark.parametrize("name", ["Hamming 7,1", "Gottesman 16,10", "BCH 16,7", "Hamming 15,10"])
@pytest.mark.parametrize("together", [False, True])
def test_the_standard_circuits_keep_the_codes_logicals(name, together):
    plain, gates = form(name).protocol(), form(name).with_gates(finish_together=together)
    assert first_flaw(from_compiled(as_given(gates)), plain) is None


def test_a_large_code_lets_as_few_faults_by_as_double_selection():
    guide = guide_for(np.array(qd.BellDiagonal.werner(0.99).weights))
    code = RoundCode(built_code(12, guide, 30, 0), (1, 2, 3), "code", qd.Noise(two_qubit=1e-9))
    assert 0.5e-9 <= code.lowest_floor.floor * 1.001 < 0.8e-9 < code.short.floor


@pytest.mark.parametrize("noise", [GATES, qd.Noise(two_qubit=1e-13, readout=1e-9)])
def test_lanes_of_lanes_under_noise(noise):
    plan = schedule(noise, "even-weight 3,2", "even-weight 4,2", "Gottesman 8,3")
    assert [step.lanes for step in plan.steps] == [1, 2, 4]
    assert_recomputes(plan)


def test_a_large_round_on_pairs_that_are_not_phi_plus():
    noise, flipped = (
        dataclasses.replace(WAITS, readout=0.01),
        qd.BellDiagonal(0.004, 0.97, 0.006, 0.02),
    )
    plain, other = (schedule(noise, "Hamming 15,10", start=Rounds(s)) for s in (STATE, flipped))
    assert other.infidelity == pytest.approx(plain.infidelity, rel=1e-10)
    assert qd.verify_plan(other, shots=100_000, seed=1).verdict == "confirmed"


def test_a_large_round_waits_for_raw_pairs():
    plan = schedule(SLOW, "Hamming 15,10")
    assert plan.twirled
    assert_recomputes(plan, 1500)


def test_lanes_wait_for_blocks():
    assert_recomputes(schedule(SLOW, "even-weight 3,2", "even-weight 4,2"), 900)


def test_lanes_of_lanes_wait():
    assert_recomputes(
        schedule(WAITS, "even-weight 3,2", "even-weight 3,2", "even-weight 4,2"), 1500
    )


def test_a_program_feeds_later_rounds_under_decay():
    workshop = Workshop(Rounds(STATE), SLOW)
    leader = Leader(Aim(1e-9, SLOW, 3, 1), workshop.start)
    source = next(s for s in Programs(workshop, leader, 1).up_to(4) if s.program.pairs == 4)
    rounds = workshop.built(source)
    assert_recomputes(as_plan(rounds, SLOW), 600)
    rounds = rounds.then(DEJMPS, [1, 1], [0, 2], compiler=as_given, noise=SLOW)
    assert_recomputes(as_plan(rounds, SLOW), 900)


def test_rounds_wait_for_epl():
    lossy = 0.45 * np.outer([0, 1, 1, 0], [0, 1, 1, 0]) + np.diag([0, 0, 0, 0.1])
    noise = dataclasses.replace(SLOW, t1=90.0, t2=40.0, one_qubit=0.002, pair_probability=0.6)
    filtering, ticks = qd.epl(lossy, noise=noise), 700
    rounds = Rounds.start(filtering).then(DEJMPS, [0, 0], [0, 0], compiler=as_given, noise=noise)
    # An attempt makes one pair, then another while the first waits, and takes 3 ticks for gates.
    tries, lucky = np.append(0, 0.6 * 0.4 ** np.arange(ticks - 1)), np.zeros((ticks, 4))
    for wait, pair in enumerate(simulated_pairs(filtering, range(1, 40)), 1):
        passing = np.trace(pair).real * np.array(bell_weights(pair / np.trace(pair)))
        lucky += tries[wait] * noisy_plan_oracle.delayed(np.outer(tries, passing), wait + 3)
    every = noisy_plan_oracle.delayed(np.convolve(tries, tries)[:ticks, None], 3)[:, 0]
    law = noisy_plan_oracle.restarted(lucky, every - lucky.sum(axis=1))
    plan = as_plan(rounds, noise)
    assert_recomputes(plan, ticks, law)
    success = plan.steps[0].success_probability
    seconds = (2 * np.arange(ticks) @ law.sum(axis=1) + 3) / success
    assert plan.pairs_per_second == pytest.approx(1 / seconds)


def test_bbpssw_twirls_under_decay_too():
    state, faint = qd.BellDiagonal(0.8, 0, 0.2, 0), qd.Noise(t2=1e12, pair_time=1.0)
    plain, waiting = (qd.recurrence(state, "bbpssw", rounds=2, noise=x) for x in (None, faint))
    assert waiting.fidelity == pytest.approx(plain.fidelity, abs=1e-9)


@pytest.mark.parametrize(
    ("target", "rate", "reachable"), [(1e-7, 1e-9, 2.175), (2e-5, 1e-6, 1.797)]
)
def test_links_between_modules(target, rate, reachable):
    plan = qd.plan(0.99, target_infidelity=target, noise=qd.Noise(two_qubit=rate), max_qubits=50)
    assert plan.cost <= reachable and plan.infidelity <= target and plan.qubits <= 50
    if target > 1e-6:
        assert_recomputes(plan)


def test_a_large_round_is_scored_again_under_a_noise_model():
    model = NoiseModel(["cz", "rz", "sx", "x"])
    damping = amplitude_damping_error(1e-7)
    model.add_all_qubit_quantum_error(
        depolarizing_error(1e-7, 2).compose(damping.tensor(damping)), "cz"
    )
    plan = qd.plan(0.99, target_infidelity=3e-5, noise=model, max_qubits=24)
    assert plan.steps[-1].keep > 8 and plan.twirled and plan.infidelity <= 3e-5
    assert qd.verify_plan(plan, shots=100_000, seed=1).verdict == "confirmed"
