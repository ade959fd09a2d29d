import dataclasses

import numpy as np
import pytest

import qdistill as qd


def test_the_papers_generators_give_its_printed_rows():
    protocol = qd.Protocol.from_generators(["IXZI", "ZIYI", "XIIX", "ZXII"])
    rows = ["".join(map(str, row)) for row in protocol.matrix]
    printed = ["01100010", "10101010", "10111110", "01101100", "11101011"]
    assert [rows[k - 1] for k in (1, 2, 4, 6, 8)] == printed
    assert protocol.stabilizers == ("XYYX", "ZXYI", "YXXY")  # Rows of AP, not of A.
    assert protocol == qd.load("dehaene4") == qd.Protocol(rows)


def test_protocols_are_frozen_values():
    matrix = np.eye(4, dtype=np.uint8)
    protocol = qd.Protocol(matrix, shift="XI", name="mine")
    matrix[0, 0] = 0
    assert {protocol} == {qd.Protocol(np.eye(4), shift=[0, 1, 0, 0])}
    assert protocol != qd.Protocol(np.eye(4))
    with pytest.raises(ValueError, match="read-only"):
        protocol.matrix[0, 0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        protocol.keep = 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"keep": 0}, "between 1 and 2"),
        ({"keep": 3}, "between 1 and 2"),
        ({"keep": 1.5}, "whole number"),
        ({"keep": True}, "whole number"),
        ({"shift": [1, 0]}, "4 bits"),
        ({"shift": [2, 0, 0, 0]}, "0 or 1"),
        ({"accept": {}}, "at least one"),
        ({"accept": {"00": "I"}}, "1 0s and 1s"),
        ({"accept": {"0": "XX"}}, "length 1"),
        ({"generators": ["XX"]}, "do not multiply"),
        ({"generators": ["XXX"]}, "acts on 3"),
        ({"generators": [qd.Generator(2, (0, 5), "XZ")]}, "no generator"),
        ({"name": 5}, "text"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.Protocol(np.eye(4), **options)


@pytest.mark.parametrize(
    ("label", "sign"), [("ZX", -1), ("ZY", 1), ("YY", -1), ("IY", 1), ("XI", -1)]
)
def test_conjugation_flips_the_sign_for_an_even_number_of_ys(label, sign):
    assert qd.Generator.from_label(label).conjugate().sign == sign
