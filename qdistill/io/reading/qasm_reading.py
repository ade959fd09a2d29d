"""OpenQASM 2 and 3. The text is measured first, since a few lines can ask for gigabytes."""

import contextlib
import itertools
import re
from dataclasses import dataclass, field

from qiskit import qasm2
from qiskit.circuit import QuantumCircuit

from qdistill.errors import InputError, shown
from qdistill.io.reading.circuit_limits import (
    CONDITION_WEIGHT,
    MAX_GATES,
    importing,
    require_gates,
    require_operations,
    require_wires,
)
from qdistill.io.reading.decoding import MAX_NESTING, as_count, require_within

MAX_QASM3_CHARACTERS = 10_000_000
MAX_LENIENT_CHARACTERS = 100_000  # Of version 2 with statements of version 3.
MAX_STATEMENT_CHARACTERS = 100_000
MAX_OPERATORS = 200  # In one statement of version 2; each nests the parsed expression one deeper.

_COMMENT = r'(?P<string>"[^"\n]*+")|//[^\n]*+|/\*.*?(?:\*/|(?P<open>\Z))'
# In version 3 a pragma or an annotation runs to the end of its line, whatever it holds.
_DIRECTIVE = (
    r"(?P<modifier>\b(?:inv|ctrl|negctrl|pow)\s*+(?:\([^;@]{0,1000}\))?\s*+@)"
    r"|(?P<pragma>#?\bpragma\b[^\n]*+)|(?P<annotation>@[^\W\d][^\n]*+)"
)
_STATEMENT = re.compile(r"\s*+([^;{}]*+)([;{}]|\Z)")
_SIMPLE = re.compile(r"(\w+) \w+\[\d{1,9}\](?:, ?\w+\[\d{1,9}\])?")
_DECLARATION = re.compile(r"(qreg|creg)\b\s*+\w*+\s*+(?:\[([^\]]*+)\])?")
_KEYWORDS = {"qreg", "creg"}
_LIBRARY = re.compile(r"""include\s*["'](qelib1|stdgates|hqslib1)\.inc["']\s*""")
_PRAGMA_REGISTER = re.compile(r"[qc]reg\s+pragma\b")  # Version 2 has no such keyword.
_OLD_DECLARATION = re.compile(r"\b(qubit|bit)[ \t]++(\w++)[ \t]*+(\[[0-9]{1,9}\])(?=\s*+;)")
# In an angle, version 2 has ^ for a power, and divides whole numbers exactly.
_SECONDS_ANGLE = re.compile(r"\b(?!if\b)\w++\s*+\([^;]*?(?:\^|(?<!pi)(?<!pi )/)")


def read_qasm(source: str, most_operations: int | None = None) -> QuantumCircuit:
    """The circuit in an OpenQASM program of either version."""
    text = _without_remarks(source)
    version = re.match(r"\s*OPENQASM\s+(\d)", text)
    is_third = version[1] == "3" if version else re.search(r"\bqubit\b|stdgates", text) is not None
    if is_third:
        require_within(len(text), MAX_QASM3_CHARACTERS, "characters of OpenQASM 3; use QPY")
    require_within(text.count(";") + text.count("{"), MAX_GATES, "statements")
    survey = _Survey(most_operations)
    for match in _STATEMENT.finditer(text):
        try:
            if not is_third:
                survey.add(match[1], match[2])
            elif not _SIMPLE.fullmatch(match[1]):
                _check(match[1])
        except InputError as error:
            line = text.count("\n", 0, match.start(1)) + 1
            raise InputError(f"line {line}: {error}") from None
    if is_third:
        return _read_third(text, most_operations)
    try:
        return _read_second(text)
    except InputError:
        # Many files of version 2 leave out the include, or compute with bits as pytket's do.
        if len(text) <= MAX_LENIENT_CHARACTERS and not _SECONDS_ANGLE.search(text):
            with contextlib.suppress(InputError):
                text = re.sub(r"OPENQASM[ \t]++2(\.0)?", "OPENQASM 3", text, count=1)
                return _read_third(text, most_operations)
        raise


def _without_remarks(text: str) -> str:
    """The program without comments, pragmas and annotations. Its lines keep their numbers."""

    def replacement(match: re.Match[str]) -> str:
        if match.lastgroup in ("string", "modifier"):
            return match[0] + " "
        cause = None
        if match.lastgroup == "open":
            cause = "a comment is opened by /* and never closed"
        elif match.lastgroup == "pragma" and "noise" in match[0]:
            cause = "noise in a pragma is not read; remove it, and give --noise"
        elif match.lastgroup == "pragma" and re.search(r"\bunitary\s*\(", match[0]):
            cause = "a unitary in a pragma is not read; write it as gates"
        if cause:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line}: {cause}")
        return " " + "\n" * match[0].count("\n")

    has_directives = ("pragma" in text or "@" in text) and not _PRAGMA_REGISTER.search(text)
    pattern = f"{_COMMENT}|{_DIRECTIVE}" if has_directives else _COMMENT
    return re.sub(pattern, replacement, text, flags=re.DOTALL)


def _read_third(text: str, most_operations: int | None) -> QuantumCircuit:
    from qdistill.io.reading.qasm3.program import read_qasm3

    depths = itertools.accumulate(1 if brace == "{" else -1 for brace in re.findall("[{}]", text))
    require_within(max(depths, default=0), MAX_NESTING, "nested blocks")
    text = _OLD_DECLARATION.sub(r"\1\3 \2", text)  # The first drafts had qubit q[2].
    return read_qasm3(text, most_operations)


def _check(statement: str) -> None:
    """Refuse what would make a parser open a file, or recurse too far."""
    require_within(len(statement), MAX_STATEMENT_CHARACTERS, "characters in a statement")
    if re.search(r"\binclude\b", statement) and not _LIBRARY.fullmatch(statement):
        raise InputError(
            "only the standard gates can be included, so paste the definitions in place of "
            + shown(statement)
        )
    depth = 0
    for bracket in re.findall(r"[][()]", statement):
        depth += 1 if bracket in "[(" else -1
        require_within(depth, MAX_NESTING, "nested brackets")


@dataclass
class _Survey:
    """An upper bound on the size of a program of version 2, statement by statement."""

    most_operations: int | None
    qubits: int = 0
    clbits: int = 0
    widest: int = 1
    gates: int = 0
    definitions: dict[str, tuple[int, int]] = field(default_factory=dict)  # Gates and depth.
    blocks: list[str | None] = field(default_factory=list)  # The gate that each one defines.

    def add(self, statement: str, end: str) -> None:
        simple = _SIMPLE.fullmatch(statement)
        if simple and simple[1] not in _KEYWORDS and end == ";":
            return self._call([simple[1]], 1)
        _check(statement)
        operators = re.findall(r"[-+*/^~!&|<>%@()]|\]\s*\[", statement)
        require_within(len(operators), MAX_OPERATORS, "operators in a statement")
        if re.search(r"\[\s*0*[1-9]\d{9}", statement):
            require_wires(10**9, 0)
        words = re.findall(r"[^\W\d]\w*", statement)
        if declaration := _DECLARATION.match(statement):
            self._declare(declaration[1], declaration[2] or "1")
        elif words and words[0] not in ("gate", "opaque", "include", "OPENQASM"):
            self._call(words, self._copies(statement, words))
        if end == "{":
            name = words[1] if words[:1] == ["gate"] and len(words) > 1 else None
            self.blocks.append(name)
            require_within(len(self.blocks), MAX_NESTING, "nested blocks")
            if name:
                self.definitions[name] = (1, 1)
        elif end == "}" and self.blocks:
            self.blocks.pop()

    def _declare(self, kind: str, size: str) -> None:
        if not re.fullmatch(r"\s*[0-9]+\s*", size):
            raise InputError(f"the size of a register must be a plain number, not {shown(size)}")
        count = as_count(size.strip())
        if kind.startswith("q"):
            self.qubits, self.widest = self.qubits + count, max(self.widest, count)
        else:
            self.clbits += count
        require_wires(self.qubits, self.clbits)

    def _copies(self, statement: str, words: list[str]) -> int:
        """How many gates one statement makes: an operand without an index is a whole register."""
        copies = 1
        if any(self.blocks):
            return copies
        operands = statement.rpartition(")")[2].split(",")
        if not all(re.search(r"\[\s*\d+\s*\]\s*$", operand) for operand in operands):
            copies = max(1, self.qubits if words[0] == "barrier" else self.widest)
        return copies * (CONDITION_WEIGHT + self.clbits if "if" in words else 1)

    def _call(self, words: list[str], copies: int) -> None:
        size, depth = max(self.definitions.get(word, (1, 0)) for word in words)
        self.gates += size * copies
        require_gates(self.gates)
        require_operations(0 if self.blocks else size, self.most_operations)
        if self.blocks and (name := self.blocks[0]):
            depth = max(self.definitions.get(word, (1, 0))[1] for word in words)
            so_far, deepest = self.definitions[name]
            self.definitions[name] = (so_far + size * copies, max(deepest, depth + 1))
            require_within(depth + 1, MAX_NESTING, "nested gate definitions")


def _read_second(text: str) -> QuantumCircuit:
    # Qiskit's exporter uses swap, sx and others without defining them. A name that the file
    # does define must keep the file's meaning, which Qiskit's own would silently replace.
    declared = set(re.findall(r"\b(?:gate|qreg|creg)\s+(\w+)", text))
    extras = [
        gate
        for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        if (gate.builtin or gate.name == "delay") and gate.name not in declared
    ]

    def explain(error: BaseException) -> str:
        message = getattr(error, "message", str(error))
        return re.sub(r"^<input>:(\d+),\d+:", r"line \1:", message)

    with importing(explain):
        circuit = qasm2.loads(
            text,
            include_path=(),
            custom_instructions=extras,
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
        _build_definitions(circuit, set())
    return circuit


def _build_definitions(circuit: QuantumCircuit, seen: set[object]) -> None:
    """Definitions are built on first use, so a fault such as 1/0 in one would surface later."""
    for item in circuit.data:
        if item.is_standard_gate():
            continue
        if item.is_control_flow():
            _build_definitions(item.operation.blocks[0], seen)
        elif (key := (item.name, *item.params)) not in seen:
            seen.add(key)
            if item.operation.definition is not None:
                _build_definitions(item.operation.definition, seen)
