"""What a user says success means: a flag, a function, bit patterns or an expression."""

import ast
import itertools
import re
from collections.abc import Callable, Iterable
from typing import TypeAlias

from qiskit.circuit import Clbit, QuantumCircuit

from qdistill.errors import InputError, require_int, shown
from qdistill.simulation.locc.expressions import Word, constant, operate
from qdistill.simulation.locc.unrolling import MEASUREMENTS, Cell, Unrolled
from qdistill.simulation.logic import FALSE, TRUE

Accept: TypeAlias = Callable[[tuple[int, ...]], bool | int] | str | Iterable[str]
Flag: TypeAlias = int | str | Clbit

MAX_TABLE_BITS = 18  # A function is called for every value of so many bits.
MAX_EXPRESSION = 10_000

_PATTERN = r"[01xX*.?-]+"
_OPERATIONS: dict[type[ast.AST], str] = {
    ast.BitAnd: "BIT_AND",
    ast.BitOr: "BIT_OR",
    ast.BitXor: "BIT_XOR",
    ast.Add: "ADD",
    ast.Eq: "EQUAL",
    ast.NotEq: "NOT_EQUAL",
    ast.Lt: "LESS",
    ast.LtE: "LESS_EQUAL",
    ast.Gt: "GREATER",
    ast.GtE: "GREATER_EQUAL",
}


def named_cells(circuit: QuantumCircuit, program: Unrolled) -> dict[str, list[Cell]]:
    """The cells of each register and variable, and all clbits as `bits`."""
    everything: list[Cell] = list(range(circuit.num_clbits))
    names = {"bits": everything, "c": everything}
    for variable in {cell[0] for cell in program.cells if isinstance(cell, tuple)}:
        names[variable.name] = [(variable, k) for k in range(getattr(variable.type, "width", 1))]
    return names | {r.name: [circuit.find_bit(bit).index for bit in r] for r in circuit.cregs}


def flag_cell(circuit: QuantumCircuit, program: Unrolled, flag: Flag) -> Cell:
    """The cell that `flag` names."""
    if isinstance(flag, Clbit) and flag in circuit.clbits:
        return int(circuit.find_bit(flag).index)
    if isinstance(flag, str):
        match = re.fullmatch(r"\s*(\w+)\s*(?:\[\s*([0-9]{1,9})\s*\])?\s*", flag)
        cells = named_cells(circuit, program).get(match[1], []) if match else []
        if match and (int(match[2]) < len(cells) if match[2] else len(cells) == 1):
            return cells[int(match[2] or 0)]
        raise InputError(
            f"flag must be a clbit's number, or a name such as c[2], not {shown(flag)}"
        )
    if not circuit.num_clbits:
        raise InputError("flag names a clbit, but the circuit has none")
    return require_int("flag", flag, 0, circuit.num_clbits - 1)


def accepted(circuit: QuantumCircuit, program: Unrolled, accept: Accept) -> tuple[int, str]:
    """The formula of success, and the rule in words."""
    logic = program.logic
    bits = [program.cells.get(clbit, FALSE) for clbit in range(circuit.num_clbits)]
    if callable(accept):
        return _tabulated(program, bits, accept), "the function given as accept returns true"
    if isinstance(accept, str) and not re.fullmatch(
        rf"\s*{_PATTERN}(\s*,\s*{_PATTERN})*\s*", accept
    ):
        return _parsed(circuit, program, accept), accept.strip()
    items = accept.split(",") if isinstance(accept, str) else accept
    patterns = list(items) if isinstance(items, Iterable) else [items]
    for pattern in patterns or [""]:
        if not isinstance(pattern, str) or not re.fullmatch(_PATTERN, pattern.strip()):
            raise InputError(
                f"accept takes a function, bit patterns or an expression, not {shown(accept)}"
            )
        if len(pattern.strip()) != len(bits):
            raise InputError(
                f"a pattern needs one of 0, 1 and x for each of the {len(bits)} clbits, clbit 0 "
                f"first, unlike {shown(pattern)}"
            )
    patterns = [pattern.strip() for pattern in patterns]
    formula = logic.some(
        logic.every(logic.equals(b, x == "1") for b, x in zip(bits, p, strict=True) if x in "01")
        for p in patterns
    )
    return formula, f"the clbits, clbit 0 first, end as {' or '.join(patterns)}"


def _tabulated(
    program: Unrolled, bits: list[int], accept: Callable[[tuple[int, ...]], bool | int]
) -> int:
    """The function as a formula, from its answer for every value of the clbits or the results."""
    logic, free = program.logic, [bit for bit in dict.fromkeys(bits) if bit > TRUE]
    free = min(free, list(map(logic.result, sorted(logic.results_in(bits)))), key=len)
    if len(free) > MAX_TABLE_BITS:
        raise InputError(
            f"a function as accept is tried on every value of at most {MAX_TABLE_BITS} clbits or "
            f"results, but there are {len(free)}; give accept as an expression, or a flag"
        )
    columns = [map(int, f"{x:0{2 ** len(free)}b}"[::-1]) for x in logic.tables(bits, free)]
    table = []
    for final in zip(*columns, strict=True) if bits else [()]:
        try:
            table.append(TRUE if accept(final) else FALSE)
        except (IndexError, TypeError) as error:
            raise InputError(
                f"accept is given the {len(bits)} clbits as one tuple, but failed on "
                f"{shown(final)}: {error}"
            ) from error
    for bit in reversed(free):
        table = [logic.choice(bit, *both) for both in zip(table[1::2], table[::2], strict=True)]
    return table[0]


def _parsed(circuit: QuantumCircuit, program: Unrolled, text: str) -> int:
    """An expression in Python's or OpenQASM's operators. It is parsed, and never run."""
    logic, names = program.logic, named_cells(circuit, program)

    def value(node: ast.expr) -> Word:
        match node:
            case ast.Constant(value=int(number)):
                return constant(number)
            case ast.Name(id="true" | "false" as word):
                return constant(word == "true")
            case ast.Name(id=name) if name in names:
                return [program.cells.get(cell, FALSE) for cell in names[name]] or [FALSE]
            case ast.Name(id=name) if bit := re.fullmatch(r"([a-z_]+)([0-9]{1,9})", name):
                return value(ast.Subscript(ast.Name(bit[1]), ast.Constant(int(bit[2]))))
            case ast.Subscript(value=ast.Name(id=name), slice=ast.Constant(value=int(index))) if (
                index < len(names.get(name, ()))
            ):
                return [program.cells.get(names[name][index], FALSE)]
            case ast.Subscript(value=ast.Name(id=name), slice=ast.Constant(value=int(index))) if (
                name == MEASUREMENTS and name not in names and index < len(program.targets)
            ):
                return [logic.result(index)]
            case ast.UnaryOp(op=ast.Not() | ast.Invert()):
                return [logic.negated(logic.some(value(node.operand)))]
            case ast.BinOp() if type(node.op) in _OPERATIONS:
                return operate(
                    logic, _OPERATIONS[type(node.op)], value(node.left), value(node.right)
                )
            case ast.BoolOp():
                parts = (logic.some(value(part)) for part in node.values)
                return [logic.every(parts) if isinstance(node.op, ast.And) else logic.some(parts)]
            case ast.Compare() if all(type(op) in _OPERATIONS for op in node.ops):
                sides = itertools.pairwise(map(value, [node.left, *node.comparators]))
                tests = zip(node.ops, sides, strict=True)
                return [
                    logic.every(operate(logic, _OPERATIONS[type(op)], *x)[0] for op, x in tests)
                ]
        known = ", ".join(f"{name}[0..{len(cells) - 1}]" for name, cells in names.items() if cells)
        raise InputError(
            f"accept cannot use {shown(ast.unparse(node))}; it takes numbers, ^ & | ! + == != < > "
            f"and or, and the bits {known or 'of a circuit that has some'}"
        )

    require_int("the length of accept", len(text), 1, MAX_EXPRESSION)
    source = re.sub(r"!(?!=)", "~", text).replace("&&", " and ").replace("||", " or ")
    try:
        return logic.some(value(ast.parse(source.strip(), mode="eval").body))
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"accept must be patterns such as 00,11 or an expression such as c[0] == c[1], not "
            f"{shown(text)}"
        ) from None
