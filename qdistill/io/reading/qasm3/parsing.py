"""The syntax tree of a program.

The reference parser takes milliseconds for a statement. So plain gates and measurements, which are
nearly all of a long file, are matched here, and it sees one call in the place of each run of them.
"""

import contextlib
import functools
import math
import re
import sys
from collections.abc import Iterator

import openqasm3
from openqasm3 import ast

from qdistill.errors import shown
from qdistill.io.reading.circuit_limits import importing
from qdistill.io.reading.decoding import require_within

MAX_PARSED_TOKENS = 100_000  # Outside plain gates and measurements.
RUN = "qdistill_run_"  # Followed by its number.
UNTYPED = ast.StretchType  # Stands in where a loop gives its variable no type.

_FRAMES = 10_000  # The parser recurses several times for each operator in a chain.
_NAME = r"[A-Za-z_][A-Za-z0-9_]*+"
_OPERAND = rf"(?:{_NAME}(?:\[[0-9]{{1,9}}\])?|\$[0-9]{{1,9}})"
_NUMBER = r"[0-9]{1,20}\.[0-9]*+(?:[eE][-+]?[0-9]{1,3})?"
_ANGLE = re.compile(
    rf"\s*(-?)(?:({_NUMBER}|[0-9]{{1,9}})|(?:([0-9]{{1,9}})\s*\*\s*)?(?:pi|π)(?:\s*/\s*([1-9][0-9]{{0,8}}))?)\s*"
)
_GATE = re.compile(rf"({_NAME})(?:\s*\(([^()]*+)\)\s*|\s+)({_OPERAND}(?:\s*,\s*{_OPERAND})*+)\s*")
_MEASURE = re.compile(
    rf"({_OPERAND})\s*=\s*measure\s+({_OPERAND})\s*|measure\s+({_OPERAND})\s*->\s*({_OPERAND})\s*"
)
_STATEMENT = re.compile(r"(\s*+)([^;{}]*+)([;{}]|\Z)")
_UNTYPED_LOOP = re.compile(rf"\bfor(\s++{_NAME}\s++in\b)")  # As older Qiskit writes it.
_KEYWORD = re.compile(
    "OPENQASM|qubit|qreg|creg|bit|bool|int|uint|float|angle|complex|duration|stretch|measure|"
    "return|else|if|while|for|switch|case|default|let|const|input|output|gate|def|defcal|extern|"
    "box|delay|gphase|nop|pragma|include|array|in"
)

Run = list[tuple[int, ast.Statement]]  # Statements with their lines.


def parse(text: str) -> tuple[ast.Program, list[Run]]:
    """The tree of a text without comments, and the runs that its calls of `RUN` stand for."""
    plain = functools.cache(_plain)
    runs: list[Run] = []
    pieces, line, is_open, before = [], 1, False, ";"
    for space, body, end in _STATEMENT.findall(text):
        line += space.count("\n")
        # After a brace, as in `for int i in {0, 1} h q[0];`, one statement may be a whole block.
        if end == ";" and (statement := plain(body)) is not None:
            pieces.append("\n" * space.count("\n"))
            if not is_open:
                pieces.append(f" {RUN}{len(runs)} q;")
                runs.append([])
            runs[-1].append((line, statement))
            pieces.append("\n" * body.count("\n"))
            is_open = before != "}"
        else:
            pieces += space, body, end
            is_open = False
        line, before = line + body.count("\n"), end
    rest = _UNTYPED_LOOP.sub(r"for stretch\1", "".join(pieces))
    require_within(
        sum(1 for _ in re.finditer(r"\w+|\S", rest)),
        MAX_PARSED_TOKENS,
        "words and signs of OpenQASM 3, apart from plain gates and measurements; use QPY",
    )
    with importing(_explain), deep_recursion():
        return openqasm3.parse(rest), runs


@contextlib.contextmanager
def deep_recursion() -> Iterator[None]:
    """Room for a long chain of operators."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _FRAMES))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def _explain(error: BaseException) -> str:
    for cause in getattr(error.__cause__, "args", ()):
        if token := getattr(cause, "offendingToken", None):
            word = "a gate" if token.text.startswith(RUN) else shown(token.text)
            return f"line {token.line}: not valid OpenQASM 3 at {word}"
    if place := re.match(r"L?(\d+)(?:,|:C)\d+:", message := str(error)):
        return f"line {place[1]}: {message[place.end() :]}"
    return f"not valid OpenQASM 3: {message}"


def _plain(body: str) -> ast.Statement | None:
    if match := _MEASURE.fullmatch(body):
        qubit, target = _operand(match[2] or match[3]), _operand(match[1] or match[4])
        return ast.QuantumMeasurementStatement(ast.QuantumMeasurement(qubit), target)
    if not (match := _GATE.fullmatch(body)) or _KEYWORD.fullmatch(match[1]):
        return None
    operands = [_operand(operand.strip()) for operand in match[3].split(",")]
    if match[1] in ("barrier", "reset"):
        if match[2] is not None or (match[1] == "reset" and len(operands) > 1):
            return None
        return ast.QuantumReset(*operands) if match[1] == "reset" else ast.QuantumBarrier(operands)
    angles = []
    for text in () if match[2] is None else match[2].split(","):
        if not (angle := _ANGLE.fullmatch(text)):
            return None
        size = float(angle[2]) if angle[2] else int(angle[3] or 1) * math.pi / int(angle[4] or 1)
        angles.append(ast.FloatLiteral(-size if angle[1] else size))
    return ast.QuantumGate([], ast.Identifier(match[1]), angles, operands)


@functools.lru_cache(maxsize=8192)
def _operand(text: str) -> ast.Identifier | ast.IndexedIdentifier:
    name, _, index = text.partition("[")
    if not index:
        return ast.Identifier(name)
    return ast.IndexedIdentifier(ast.Identifier(name), [[ast.IntegerLiteral(int(index[:-1]))]])
