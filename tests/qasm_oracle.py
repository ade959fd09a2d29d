"""Random classical OpenQASM 3 programs, each built beside a slow evaluation by the specification.

The rules are those of its chapters "Types and Casting" and "Classical instructions", which refer
to C99. A value is (kind, size, number). An angle's number counts its steps.

    python tests/qasm_oracle.py 5000
"""

import math
import operator
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import qdistill as qd
from qdistill.simulation.locc.unrolling import unroll
from qdistill.simulation.logic import Diagrams

MEASURED = 4
TYPES = [("bool", 0), ("int", 0), ("float", 32), ("float", 64)]
TYPES += [(kind, size) for kind in ("bit", "int", "uint", "angle") for size in (2, 4, 8)]
ORDER = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
CASTS = {  # What may be cast to each kind. To and from bits, the sizes must agree.
    "bool": ("int", "uint", "float", "angle", "bit"),
    "int": ("bool", "int", "uint", "float", "bit"),
    "uint": ("bool", "int", "uint", "float", "bit"),
    "float": ("bool", "int", "uint", "float"),
    "angle": ("float", "angle", "bit"),
    "bit": ("int", "uint", "angle"),
}


class Undefined(Exception):
    """The specification gives the program no meaning."""


def spelt(kind, size):
    return f"{kind}[{size}]" if size else kind


def fit(kind, size, number):
    if kind == "float":
        if abs(number) > 1e30:
            raise Undefined
        return kind, size, float(np.float32(number) if size == 32 else number)
    if kind == "bool":
        return kind, size, int(number != 0)
    if not size:
        if abs(number) >= 2**31:
            raise Undefined
        return kind, size, number
    digits = format(number & (2**size - 1), f"0{size}b")
    return kind, size, int(digits, 2) - (2**size if kind == "int" and digits[0] == "1" else 0)


def cast(value, kind, size):
    was, width, number = value
    if was == "float" and kind in ("int", "uint"):
        number = math.trunc(number)
        if fit(kind, size, number)[2] != number:
            raise Undefined
    elif kind == "angle" and was == "float":
        number = round(number / math.tau * 2**size)
    elif kind == "angle" and was == "angle":
        number = round(number * 2.0 ** (size - width))
    return fit(kind, size, number)


def promoted(left, right):
    """Both in the greater of their types: a float, else the wider, else the unsigned."""
    kind, size, _ = max(left, right, key=lambda x: (x[0] == "float", x[1] or 64, x[0] == "uint"))
    return kind, size, cast(left, kind, size)[2], cast(right, kind, size)[2]


def apply(sign, left, right):
    if sign in ("<<", ">>"):
        return fit(*left[:2], left[2] * 2 ** right[2] if sign == "<<" else left[2] // 2 ** right[2])
    if left[0] in ("angle", "bit"):
        kind, size, a, b = *left, right[2]
        kind = "uint" if sign == "/" and right[0] == "angle" else kind
    else:
        kind, size, a, b = promoted(left, right)
    if sign in ORDER:
        return "bool", 0, int(ORDER[sign](a, b))
    if sign in ("/", "%") and not b:
        raise Undefined
    if sign == "/":
        return fit(kind, size, a / b if kind == "float" else math.trunc(a / b))
    if sign == "%":
        return fit(kind, size, int(math.fmod(a, b)))
    return fit(kind, size, a**b if sign == "**" else (ARITHMETIC | BITWISE)[sign](a, b))


class Writer:
    """Draws text and its value together. With `measured`, results take part."""

    def __init__(self, rng, measured):
        self.rng, self.lines, self.names, self.count = rng, [], {}, 0
        self.results = rng.integers(2, size=MEASURED).tolist()
        if measured:
            self.names["c"] = "bit", MEASURED, sum(x << k for k, x in enumerate(self.results))
        self.types = [x for x in TYPES if not (measured and x[0] == "float")]
        self.measured = measured

    def pick(self, items):
        return items[self.rng.integers(len(items))]

    def name(self):
        self.count += 1
        return f"v{self.count}"

    def literal(self, kind, size):
        number = int(self.rng.integers(-9, 300 if size == 8 and kind != "float" else 18))
        if kind == "bool":
            return ("false", "true")[number % 2], (kind, 0, number % 2)
        if kind == "bit":
            return f'"{number % 2**size:0{size}b}"', fit(kind, size, number)
        is_real = kind in ("float", "angle")
        value = ("float", 64, number * 0.37) if is_real else ("int", 0, number)
        return f"{spelt(kind, size)}({value[2]!r})", cast(value, kind, size)

    def expression(self, kind, size, depth=2):
        own = [name for name, value in self.names.items() if value[:2] == (kind, size)]
        if not depth or self.rng.random() < 0.1:
            if own and self.rng.random() < 0.8:
                return (name := self.pick(own)), self.names[name]
            return self.literal(kind, size)
        if self.rng.random() < 0.3:
            sources = [x for x in self.types if x[0] in CASTS[kind]]
            if kind != "bool":
                sources = [x for x in sources if "bit" not in (kind, x[0]) or x[1] == size]
            text, value = self.expression(*self.pick(sources), depth - 1)
        else:
            text, value = self.operation(kind, size, depth - 1)
        if value[:2] != (kind, size):
            return f"{spelt(kind, size)}({text})", cast(value, kind, size)
        return text, value

    def operation(self, kind, size, depth):
        numbers = [x for x in self.types if x[0] in ("int", "uint")]
        if kind == "bool":
            return self.test(numbers, depth)
        text, value = self.expression(kind, size, depth)
        signs = {
            "float": [*ARITHMETIC, "/", "negate"],
            "int": [*ARITHMETIC, "/", "%", "**", "negate"],
            "uint": [*ARITHMETIC, *BITWISE, "/", "%", "<<", ">>", "~", "rotl", "popcount", "ratio"],
            "bit": [*BITWISE, "<<", ">>", "~", "rotl", "slice"],
            "angle": ["+", "-", "*", "/", *BITWISE, "<<", ">>", "~", "rotl", "negate"],
        }[kind]
        sign = self.pick([x for x in signs if not (self.measured and x in ("/", "**", "ratio"))])
        digits = format(value[2] % 2**size, f"0{size}b") if kind in ("bit", "uint", "angle") else ""
        if sign in ("negate", "~"):
            return f"({sign.replace('negate', '-')}{text})", fit(
                kind, size, -value[2] - (sign == "~")
            )
        if sign == "rotl":
            turn = (places := int(self.rng.integers(-3, 9))) % size
            return f"rotl({text}, {places})", (kind, size, int(digits[turn:] + digits[:turn], 2))
        if sign == "popcount":
            return f"{spelt(kind, size)}(popcount({text}))", fit(kind, size, digits.count("1"))
        if sign == "slice":
            return f"({text})[{size - 1}:-1:0]", (kind, size, int(digits[::-1], 2))
        if sign == "ratio":
            text, value = self.expression("angle", size, depth)
            sign, (other, second) = "/", self.expression("angle", size, depth)
        elif sign in ("<<", ">>", "**") or (sign == "%" and self.measured):
            number = self.pick([1, 2, 4] if sign == "%" else [0, 1, 2, 3, 5])
            other, second = str(number), ("int", 0, number)
        elif kind == "angle" and sign in ("*", "/"):
            other, second = self.expression("uint", size, depth)
        elif kind in ("angle", "bit") or sign in BITWISE:
            other, second = self.expression(kind, size, depth)
        else:
            other, second = self.expression(*self.pick([*numbers, (kind, size)]), depth)
        return f"({text} {sign} {other})", apply(sign, value, second)

    def test(self, numbers, depth):
        if (sign := self.pick([*ORDER, "&&", "||", "!"])) in ORDER:
            first = self.pick([x for x in self.types if x[0] != "bool"])
            second = first if first[0] in ("angle", "bit") else self.pick(numbers)
            (a, x), (b, y) = self.expression(*first, depth), self.expression(*second, depth)
            return f"({a} {sign} {b})", apply(sign, x, y)
        (a, x), (b, y) = self.expression("bool", 0, depth), self.expression("bool", 0, depth)
        if sign == "!":
            return f"(!{a})", ("bool", 0, 1 - x[2])
        return f"({a} {sign} {b})", ("bool", 0, x[2] & y[2] if sign == "&&" else x[2] | y[2])

    def source(self, kind, size):
        """An expression that may be assigned to this type without a cast."""
        standard = [x for x in self.types if x[0] in ("bool", "int", "uint", "float")]
        text, value = self.expression(
            *(self.pick(standard) if (kind, size) in standard else (kind, size))
        )
        return text, cast(value, kind, size)

    def statement(self):
        # Bits are always clbits, so a program without measurements keeps them constant.
        kind, size = self.pick(self.types)
        name, declared = self.name(), spelt(kind, size)
        form = self.pick(["declare", "assign", "call", "loop", "array", "if", "bit"])
        text, value = self.source(kind, size)
        if kind == "bit" and not self.measured:
            line = f"const {declared} {name} = {text};"
        elif form == "call":
            result = self.pick([x for x in self.types if x[0] in ("int", "uint", "float")])
            result = result if kind in ("int", "uint", "float") else (kind, size)
            line = f"def f{name}({declared} a) -> {spelt(*result)} {{ return a; }}"
            line += f" {declared} {name} = f{name}({text});"
            value = cast(cast(value, *result), kind, size)
        elif form == "loop":
            line = f"{declared} {name}; for {declared} i in {{{text}}} {{ {name} = i; }}"
        elif form == "array" and kind != "bit":
            line = f"array[{declared}, 2, 2] a{name}; a{name}[1, 0] = {text};"
            line += f" {declared} {name} = a{name}[-1][0];"
        else:
            line = f"{declared} {name} = {text};"
            self.names[name] = value
            (other, second), (test, holds) = self.source(kind, size), self.expression("bool", 0)
            if form == "if":
                line += f" if ({test}) {{ {name} = {other}; }}"
                value = second if holds[2] else value
            elif form == "assign" and kind not in ("bool", "bit"):
                other, second = self.expression(kind, size)
                line += f" {name} -= {other};"
                value = cast(apply("-", value, second), kind, size)
            elif form == "bit" and size and kind != "float":
                line += f" {name}[1] = {test};"
                value = fit(kind, size, value[2] & ~2 | holds[2] << 1)
        self.lines.append(line)
        self.names[name] = value


def draw(seed):
    """A program; its results; the clbits that it ends with; and the angles of its gates."""
    rng = np.random.default_rng(seed)
    writer = Writer(rng, measured=seed % 2)
    while len(writer.lines) < 6:
        names = dict(writer.names)
        try:
            writer.statement()
        except Undefined:
            writer.names = names
    lines, bits, angles = [], {}, []
    for name, (kind, size, number) in writer.names.items():
        if kind == "float" or (kind == "angle" and not writer.measured):
            lines.append(f"rz({name}) q[0];")
            angles.append(number if kind == "float" else number * math.tau / 2**size)
        else:
            width = size or (1 if kind == "bool" else 32)
            word = name if size or kind == "bool" else f"int[32]({name})"
            lines.append(f"bit[{width}] out_{name} = bit[{width}]({word});")
            bits[f"out_{name}"] = number % 2**width
    start = f'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[{MEASURED}] q;\n'
    start += f"bit[{MEASURED}] c = measure q;"
    return "\n".join([start, *writer.lines, *lines]), writer.results, bits, angles


def verdict(seed, path):
    text, results, bits, angles = draw(seed)
    path.write_text(text)
    try:
        with warnings.catch_warnings(action="ignore", category=qd.InputWarning):
            circuit = qd.load_circuit(path)
        program = unroll(circuit)
    except qd.InputError as error:
        return f"refused: {str(error).rpartition(': ')[2]}"
    diagrams, found = Diagrams(program.logic), {}
    for register in circuit.cregs:
        cells = [program.cells.get(circuit.find_bit(bit).index, 0) for bit in register]
        values = [diagrams.at(diagrams.of(cell), enumerate(results)) for cell in cells]
        found[register.name] = sum(value << k for k, value in enumerate(values))
    turned = [float(item.params[0]) for item in circuit.data if item.name == "rz"]
    is_equal = bits.items() <= found.items() and np.allclose(turned, angles, 1e-13, 0)
    return "equal" if is_equal else "DIFFERENT"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(*map(int, sys.argv[1:]))
        found = {seed: verdict(seed, Path(folder, "program.qasm")) for seed in seeds}
    for kind, count in Counter(found.values()).most_common():
        print(count, kind, [seed for seed in seeds if found[seed] == kind][:3])
