"""How the shots of a run are spent: on which circuit, in which bases, with which random Paulis.

Some samplers insist on one number of shots for all circuits. So each set of parameter values gets
the same shots, and stands for as many of the random draws as chose it, at most one per shot.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.errors import InputError, counted
from qdistill.model.inputs import block_pairs

MAX_SHOTS = 10**7
MAX_KEEP = 5  # The kept pairs are measured in all 3^m combinations of bases.
DISTILLED, RAW, READOUT = "distilled", "raw", "readout"

_SHARES = {DISTILLED: 3.0, RAW: 1.0, READOUT: 0.8}
# Aer gives shot i the seed s + i, and starts each row 2113 on. Longer rows would share shots.
MAX_ROW_SHOTS = 2113
_ROWS_PER_PATTERN = 1.5  # More rows leave fewer of them part empty.
_MOST_ROWS = (1500, 20_000)  # For few shots, and for very many.

Codes = NDArray[np.uint8]  # A row for each draw, with each pair's Pauli as 2z + x.


class Part(NamedTuple):
    """One circuit: for each row of its parameter values, the setting and the draws behind it.

    A setting has the basis of each kept pair, the one basis of all raw pairs, or the bit that
    all qubits are given before they are read.
    """

    kind: str
    settings: list[str]
    draws: list[int]


@dataclass(frozen=True)
class Design:
    """All that is needed to make sense of a run's counts.

    Attributes:
        tag: a digest of the circuits and their values, which ends each register's name.
        inputs, kept: the two qubits of each pair.
        accept: the accepted syndromes, with Bob's corrections.
        shots: per row of parameter values.
    """

    tag: str
    name: str | None
    inputs: list[tuple[int, int]]
    kept: list[tuple[int, int]]
    accept: dict[str, str]
    shots: int
    parts: list[Part]

    @property
    def read_qubits(self) -> list[int]:
        """The qubits whose readout is calibrated, in the order of their clbits."""
        return sorted({qubit for couple in self.inputs + self.kept for qubit in couple})

    def register(self, kind: str) -> tuple[str, int]:
        """The name and the size of a part's one classical register."""
        size = len(self.read_qubits) if kind == READOUT else 2 * len(self.inputs)
        return f"{kind}_{self.tag}", size


def settings_of(kind: str, keep: int) -> list[str]:
    """The settings that a part needs."""
    if kind == READOUT:
        return ["0", "1"]
    return list(map("".join, itertools.product("XYZ", repeat=keep if kind == DISTILLED else 1)))


def spend(
    shots: int, kinds: Sequence[str], keep: int, blocks: Sequence[Floats], seed: int
) -> tuple[int, list[Part], list[Codes]]:
    """The shots per row, the parts, and each part's Paulis, for at most `shots` in all."""
    rng = np.random.default_rng(seed)
    strata = [(kind, setting) for kind in kinds for setting in settings_of(kind, keep)]
    if shots < len(strata):
        raise InputError(
            f"shots must be at least {len(strata)}, one for each setting that is measured with "
            f"{counted(keep, 'kept pair')}, not {shots}"
        )
    shares = np.array([_SHARES[kind] / len(settings_of(kind, keep)) for kind, _ in strata])
    shares /= shares.sum()
    draw = functools.partial(_draw, blocks, rng)
    patterns = len(np.unique(_numbered(draw(DISTILLED, min(int(shots * shares[0]) + 1, 10**5)))))
    most = float(np.clip(shots / 20, *_MOST_ROWS))
    wanted = max(3 * len(strata), min(_ROWS_PER_PATTERN * patterns / shares[0], most))
    each = _shots_each(shots, math.ceil(wanted))
    parts, paulis = {kind: Part(kind, [], []) for kind in kinds}, {k: list[Codes]() for k in kinds}
    for (kind, setting), rows in zip(strata, _shared_out(shots // each, shares), strict=True):
        codes, draws = _packed(functools.partial(draw, kind), int(rows), each)
        parts[kind].settings.extend([setting] * len(draws))
        parts[kind].draws.extend(draws)
        paulis[kind].append(codes)
    return each, list(parts.values()), [np.concatenate(paulis[kind]) for kind in kinds]


def _shots_each(shots: int, rows: int) -> int:
    """Shots for each of about `rows` rows; a divisor of `shots` if one is near."""
    aim = min(max(1, shots // rows), MAX_ROW_SHOTS)
    near = range(aim // 3 + 1, min(aim + aim // 2, MAX_ROW_SHOTS) + 1)
    return min((e for e in near if shots % e == 0), key=lambda e: abs(e - aim), default=aim)


def _shared_out(total: int, shares: Floats) -> Ints:
    """Whole numbers in about these shares, none of them zero."""
    wishes = np.maximum(shares * total - 1, 1e-9)
    ends = np.rint(np.cumsum(wishes / wishes.sum() * (total - len(shares)))).astype(np.int64)
    return np.asarray(1 + np.diff(ends, prepend=0))


def _draw(blocks: Sequence[Floats], rng: np.random.Generator, kind: str, count: int) -> Codes:
    """Raw pairs are judged one by one, so they share their random numbers and need few rows."""
    columns, shared = [], rng.random(count)
    for block in blocks:
        uniform = rng.random(count) if kind == DISTILLED else shared
        index = np.searchsorted(np.cumsum(block)[:-1], uniform, side="right") * (kind != READOUT)
        columns += [(index >> 2 * k & 3).astype(np.uint8) for k in range(block_pairs(block))][::-1]
    return np.column_stack(columns)


def _numbered(codes: Codes) -> Ints:
    """The same number for equal rows."""
    numbers = np.zeros(len(codes), np.int64)
    for place, column in enumerate(codes.T):
        numbers = 4 * numbers + column
        if place % 16 == 15:
            numbers = np.unique(numbers, return_inverse=True)[1]
    return numbers


def _packed(draw: Callable[[int], Codes], rows: int, each: int) -> tuple[Codes, list[int]]:
    """Draw until the next Paulis fit no row, where a row holds `each` equal draws."""
    codes = draw(rows * each)
    numbers = _numbered(codes)
    order = np.argsort(numbers, kind="stable")
    places = np.arange(len(order))
    ranks = places - np.searchsorted(numbers[order], numbers[order])
    opened_by = order[places - ranks % each]  # For each draw, the first one in its row.
    firsts = np.unique(opened_by)
    end = firsts[rows] if len(firsts) > rows else len(codes)
    firsts, draws = np.unique(opened_by[order < end], return_counts=True)
    return codes[firsts], draws.tolist()
