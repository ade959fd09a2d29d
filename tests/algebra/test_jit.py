import numpy as np
import oracle
import pytest

import qdistill as qd
from qdistill.algebra.jit import Kernel


def _results():
    protocol = qd.Protocol(qd.random_matrix(4, seed=3), 2)
    state = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)
    return (
        qd.decompose(protocol.matrix, effort=0.01),
        qd.decompose(qd.random_matrix(34, seed=1), method="fast"),
        qd.compile(
            protocol, coupling_map=oracle.line(4), effort=0.05, objective="depth"
        ).generators,
        qd.evaluate(protocol, state),
        qd.werner_polynomials(protocol),
    )


def test_interpreted_and_compiled_kernels_agree_bit_for_bit(monkeypatch):
    monkeypatch.setattr(Kernel, "sized", lambda self, steps: self)
    compiled = _results()
    monkeypatch.setattr(Kernel, "sized", lambda self, steps: self.interpreted)
    assert _results() == compiled


def test_a_kernel_works_where_it_cannot_be_cached():
    # Numba finds no cache folder for a function without a source file.
    scope = {}
    exec(compile("def total(values):\n    return values[0] + values[1]", "nowhere", "exec"), scope)
    assert Kernel(scope["total"])(np.array([1.0, 2.0])) == pytest.approx(3)


def test_ctrl_c_is_not_mistaken_for_a_system_error():
    def interrupted():
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    kernel = Kernel(interrupted)
    kernel._compiled = interrupted
    with pytest.raises(KeyboardInterrupt):
        kernel()
