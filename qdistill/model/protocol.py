"""A distillation protocol: permute, measure, keep."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from qdistill.algebra import gf2, pauli, symplectic
from qdistill.algebra.affine import as_vector
from qdistill.algebra.checks import as_checks, css_checks, stabilizers_among
from qdistill.algebra.completion import complete, with_css_logicals
from qdistill.algebra.generator import Generator, as_generators, matrix_of
from qdistill.algebra.gf2 import BitMatrix, Bits, BitVector
from qdistill.algebra.pauli import Pauli
from qdistill.errors import InputError, require_int, shown
from qdistill.model.display import abridged, html_table
from qdistill.model.program import Program, unrolled


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Protocol:
    """Apply x → Ax + b to n pairs, keep the first m, and measure the others in Z.

    Args:
        matrix: A, as a 2n × 2n array of bits, a list of rows such as "0110", or Alice's
            `Clifford` or `stim.Tableau`.
        keep: m.
        shift: b, as 2n bits or a Pauli string. Bob applies it.
        name: a label for people; it plays no part in equality.
        accept: the results that count as success, if not only "all agree". Each key is a
            syndrome, with a 1 at position j if the parties disagree on measured pair j. Its
            value is the Pauli string that Bob then applies to the kept pairs.
        generators: a known circuit for A, up to the order of the output pairs. `compile` uses
            it unless it finds a shorter one. It plays no part in equality.
        program: the same with each pair's qubit and the order of arrival: the `program` of
            another protocol. On a node that reuses its qubits, it has arrivals, moves and
            measurements among its gates. It may have another matrix with the same outcome; if it
            has this very one, it gives `generators`.
        checks: Pauli strings for decoders, which generate the same group as the stabilizers and
            may be redundant. They play no part in equality.

    >>> Protocol.from_stabilizers(["XXXX", "ZZZZ"])
    Protocol(pairs=4, keep=2, stabilizers=['XXXX', 'ZZZZ'])
    """

    matrix: Bits
    keep: int
    shift: Bits
    name: str | None
    generators: tuple[Generator, ...] | None
    program: Program | None
    _accept: tuple[tuple[str, str], ...]
    _checks: Bits | None

    def __init__(
        self,
        matrix: BitMatrix,
        keep: int = 1,
        shift: BitVector | None = None,
        *,
        name: str | None = None,
        accept: Mapping[str, str] | None = None,
        generators: Iterable[str | Generator] | None = None,
        program: Program | None = None,
        checks: Iterable[Pauli] | None = None,
    ) -> None:
        bits = symplectic.as_matrix(matrix)
        pairs = len(bits) // 2
        keep = require_int("keep", keep, 1, pairs)
        if name is not None and not isinstance(name, str):
            raise InputError(f"a protocol's name must be text, not {shown(name)}")
        circuit = None if generators is None else as_generators(generators)
        if program is not None:
            circuit = _generators_of(program, bits, keep)
        elif circuit is not None:
            output_places(bits, circuit)
        for field, value in {
            "matrix": bits,
            "keep": keep,
            "shift": as_vector("shift", shift, pairs),
            "name": name,
            "generators": circuit,
            "program": program,
            "_accept": _as_accept(accept, pairs, keep),
            "_checks": None if checks is None else as_checks(checks, bits, keep),
        }.items():
            object.__setattr__(self, field, value)

    @classmethod
    def from_stabilizers(
        cls,
        stabilizers: Iterable[Pauli],
        *,
        logicals: Iterable[Pauli] | None = None,
        name: str | None = None,
    ) -> Protocol:
        """The protocol that compares these commuting Pauli strings.

        Text has pair 0 leftmost. In a `stim.PauliString`, or Qiskit's `Pauli` or `PauliList`,
        qubit j is pair j. A string that is a product of earlier ones takes no measurement of its
        own, and stays in `checks`.

        `logicals` are the 2m strings that become X on each kept pair, then those that become Z
        (or X and Z in turn). Without them a valid set is chosen, which changes neither fidelity
        nor success probability. Signs have no effect, since both parties see the same one.
        """
        checks = pauli.from_labels("stabilizers", stabilizers)
        rows = None
        if logicals is not None:
            rows = pauli.from_labels("logicals", logicals, checks.shape[1] // 2 or None)
            checks = checks.reshape(len(checks), rows.shape[1])
        if not checks.shape[1]:
            raise InputError("at least one stabilizer is needed")
        basis = stabilizers_among(checks)
        keep = checks.shape[1] // 2 - len(basis)
        return cls(complete(basis, rows), keep, name=name, checks=map(pauli.to_label, checks))

    @classmethod
    def from_css(
        cls,
        hx: BitMatrix,
        hz: BitMatrix,
        *,
        logicals: Iterable[Pauli] | None = None,
        name: str | None = None,
    ) -> Protocol:
        """The protocol of the CSS code with X checks `hx` and Z checks `hz`.

        Each is an array or a SciPy sparse matrix, with a row for each check and a column for each
        pair. Rows may be redundant, and one matrix may be empty. `checks` has the rows of `hx`,
        then those of `hz`. Without `logicals`, the logical Xs are made of Xs, and the Zs of Zs.

        >>> code = Protocol.from_css([[1, 1, 1, 1]], [[1, 1, 0, 0], [0, 0, 1, 1], [1, 1, 1, 1]])
        >>> code.stabilizers, code.checks
        (('XXXX', 'ZZII', 'IIZZ'), ('XXXX', 'ZZII', 'IIZZ', 'ZZZZ'))
        """
        checks = [pauli.to_label(row) for row in css_checks(hx, hz)]
        code = cls.from_stabilizers(checks, logicals=logicals, name=name)
        if logicals is not None:
            return code
        return cls(with_css_logicals(code.matrix, code.keep), code.keep, name=name, checks=checks)

    @classmethod
    def from_generators(
        cls, generators: Iterable[str | Generator], keep: int = 1, *, name: str | None = None
    ) -> Protocol:
        """The protocol in which Alice applies these generators, first one first."""
        circuit = as_generators(generators)
        if not circuit:
            raise InputError("at least one generator is needed")
        symplectic.require_size(circuit[0].pairs)
        return cls(matrix_of(circuit[0].pairs, circuit), keep, name=name, generators=circuit)

    @property
    def pairs(self) -> int:
        """The number of input pairs, n."""
        return len(self.matrix) // 2

    @property
    def stabilizers(self) -> tuple[str, ...]:
        """The Pauli string that each measured pair compares: rows 2m + 2, 2m + 4, … of AP."""
        return tuple(map(pauli.to_label, stabilizer_rows(self)))

    @property
    def checks(self) -> tuple[str, ...]:
        """The code's checks as they were given, redundant ones too; or else the `stabilizers`."""
        return tuple(map(pauli.to_label, check_rows(self)))

    @property
    def logicals(self) -> tuple[str, ...]:
        """The Pauli strings that become X on each kept pair, then those that become Z."""
        rows = logical_rows(self)
        return tuple(map(pauli.to_label, [*rows[0::2], *rows[1::2]]))

    @property
    def accept(self) -> dict[str, str]:
        """Each accepted syndrome with Bob's correction, as a fresh dict."""
        return dict(self._accept)

    @property
    def accepted_syndromes(self) -> int:
        """The number of results that count as success."""
        return len(self._accept)

    def accepting(self, accept: Mapping[str, str] | None) -> Protocol:
        """The same protocol with other accepted syndromes; `None` is "all agree"."""
        return Protocol(
            self.matrix,
            self.keep,
            self.shift,
            name=self.name,
            accept=accept,
            generators=self.generators,
            program=self.program,
            checks=own_checks(self),
        )

    def _key(self) -> tuple[object, ...]:
        return self.matrix.tobytes(), self.keep, self.shift.tobytes(), self._accept

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Protocol) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        parts = [f"name={self.name!r}"] if self.name else []
        parts += [f"pairs={self.pairs}", f"keep={self.keep}"]
        if self.pairs <= 16:
            parts.append(f"stabilizers={list(self.stabilizers)}")
            if self.shift.any():
                parts.append(f"shift={pauli.to_label(self.shift)!r}")
        if not is_plain(self._accept):
            parts.append(f"accepted_syndromes={len(self._accept)}")
        return f"Protocol({', '.join(parts)})"

    def _repr_html_(self) -> str:
        rows = [
            ("stabilizers", abridged(self.stabilizers)),
            ("logical Xs, then Zs", abridged(self.logicals)),
        ]
        if self.shift.any():
            rows.append(("shift", abridged([pauli.to_label(self.shift)])))
        if not is_plain(self._accept):
            rows.append(
                ("syndrome:correction", abridged([":".join(item) for item in self._accept]))
            )
        return html_table(f"{self.name or 'Protocol'}: {self.pairs} → {self.keep}", rows)


def is_plain(accept: Iterable[tuple[str, str]]) -> bool:
    """Whether (syndrome, correction) items accept "all agree" alone, and correct nothing."""
    return all("1" not in syndrome and not fix.strip("I") for syndrome, fix in accept)


def stabilizer_rows(protocol: Protocol) -> Bits:
    """The basis of Theorem 2's subspace S."""
    return pauli.times_p(protocol.matrix[2 * protocol.keep + 1 :: 2])


def check_rows(protocol: Protocol) -> Bits:
    """The `checks` as vectors."""
    return stabilizer_rows(protocol) if protocol._checks is None else protocol._checks


def own_checks(protocol: Protocol) -> tuple[str, ...] | None:
    """The `checks`, if they are not just the stabilizers: what a derived protocol passes on."""
    return None if protocol._checks is None else protocol.checks


def logical_rows(protocol: Protocol) -> Bits:
    """The first 2m rows of AP: the logical X and Z of each kept pair in turn."""
    return pauli.times_p(protocol.matrix[: 2 * protocol.keep])


def accepted_errors(protocol: Protocol) -> Bits:
    """For each accepted syndrome, one input Bell product that ends as Φ+ on every kept pair."""
    outputs = pauli.from_labels(
        "corrections",
        [
            fix + syndrome.replace("0", "I").replace("1", "X")
            for syndrome, fix in protocol.accept.items()
        ],
    )
    return gf2.matmul(outputs ^ protocol.shift, symplectic.inverse(protocol.matrix).T)


def output_places(matrix: Bits, generators: tuple[Generator, ...]) -> tuple[int, ...]:
    """The qubit on which `generators` leave each output pair of `matrix`."""
    pairs = len(matrix) // 2
    if generators and generators[0].pairs != pairs:
        raise InputError(
            f"the generators are for {generators[0].pairs} pairs, the matrix for {pairs}"
        )
    realised = matrix_of(pairs, generators).reshape(pairs, -1)
    places = {rows.tobytes(): qubit for qubit, rows in enumerate(realised)}
    try:
        return tuple(places[rows.tobytes()] for rows in np.reshape(matrix, (pairs, -1)))
    except KeyError:
        raise InputError("the generators do not multiply to the matrix") from None


def from_program(program: Program, name: str | None = None) -> Protocol:
    """The protocol that a program of generators carries out, with as much of it as is needed."""
    plain = unrolled(program)
    symplectic.require_size(plain.width)
    matrix = symplectic.select_outputs(matrix_of(plain.width, plain.generators), plain.outputs)
    if not _is_in_order(program):
        return Protocol(matrix, len(plain.kept), name=name, program=program)
    return Protocol(matrix, len(plain.kept), name=name, generators=plain.generators)


def _is_in_order(program: Program) -> bool:
    """Whether pair j is the j-th to arrive, on qubit j, and no gate comes before the last."""
    in_order = tuple(range(program.width))
    return not program.staged and program.inputs == program.arrivals == in_order


def reuses_qubits(protocol: Protocol) -> bool:
    """Whether the protocol's own circuit takes its pairs one at a time."""
    return protocol.program is not None and protocol.program.staged


def renamed(protocol: Protocol, name: str) -> Protocol:
    """The same protocol under another name."""
    return Protocol(
        protocol.matrix,
        protocol.keep,
        protocol.shift,
        name=name,
        accept=protocol.accept,
        generators=protocol.generators,
        program=protocol.program,
        checks=own_checks(protocol),
    )


def with_program(protocol: Protocol, program: Program) -> Protocol:
    """`protocol` with a program that has its outcome: as generators, if those say all of it."""
    is_plain_circuit = _is_in_order(program) and np.array_equal(
        from_program(program).matrix, protocol.matrix
    )
    return Protocol(
        protocol.matrix,
        protocol.keep,
        protocol.shift,
        name=protocol.name,
        accept=protocol.accept,
        generators=program.generators if is_plain_circuit else None,
        program=None if is_plain_circuit else program,
        checks=own_checks(protocol),
    )


def _generators_of(program: Program, matrix: Bits, keep: int) -> tuple[Generator, ...] | None:
    """The program's generators on the input pairs; None if it has only the matrix's outcome."""
    if not isinstance(program, Program):
        raise InputError(f"program must be the .program of a protocol, not {shown(program)}")
    plain = unrolled(program)
    if plain.width != len(matrix) // 2:
        raise InputError(
            f"the program is for {plain.width} pairs, the matrix for {len(matrix) // 2}"
        )
    made = symplectic.select_outputs(matrix_of(plain.width, plain.generators), plain.outputs)
    if len(plain.kept) != keep or not _has_same_outcome(made, matrix, keep):
        raise InputError("the program keeps or measures other Paulis than the matrix does")
    with contextlib.suppress(InputError):
        output_places(matrix, plain.generators)
        return plain.generators
    return None


def _has_same_outcome(first: Bits, second: Bits, keep: int) -> bool:
    """Whether they measure one group of stabilizers, and their logicals differ only by those."""
    if np.array_equal(first, second):
        return True
    kept, checks = slice(2 * keep), slice(2 * keep + 1, None, 2)
    differences = np.vstack([first[checks], first[kept] ^ second[kept]])
    # Exactly the stabilizers commute with all stabilizers and logicals.
    return not pauli.anticommutation(differences, np.vstack([second[checks], second[kept]])).any()


def _as_accept(
    accept: Mapping[str, str] | None, pairs: int, keep: int
) -> tuple[tuple[str, str], ...]:
    if accept is None:
        return (("0" * (pairs - keep), "I" * keep),)
    if not isinstance(accept, Mapping) or not accept:
        raise InputError(
            f"accept must map at least one syndrome to a correction, not {shown(accept)}"
        )
    for syndrome in accept:
        if not isinstance(syndrome, str) or len(syndrome) != pairs - keep or syndrome.strip("01"):
            raise InputError(
                f"a syndrome must be a string of {pairs - keep} 0s and 1s, not {shown(syndrome)}"
            )
    fixes = map(pauli.to_label, pauli.from_labels("corrections", accept.values(), keep))
    return tuple(sorted(zip(accept, fixes, strict=True)))
