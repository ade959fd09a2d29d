"""JSON values and NumPy's .npy arrays, with their sizes checked before anything is built."""

import io
import json
import math
import re
import warnings
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qdistill.errors import InputError, shown
from qdistill.io.reading.decoding import MAX_NESTING, require_within

MAX_VALUES = 8_000_000  # A matrix on 1024 pairs has 4.2 million.
MAX_LISTS = 500_000
MAX_LIBRARY_LISTS = 2_000_000  # In a file of which one part is chosen.

Array = NDArray[np.generic]
Json: TypeAlias = "list[Json] | dict[str, Json] | str | float | None"

NPY_MAGIC = b"\x93NUMPY"

_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
_PREAMBLE = re.compile(r"(?:\s*+(?:#|//|```)[^\n]*+)++")
_JSON_LINES = re.compile(r'\s*+\{ ?"[^\n]*\}[ \t]*+\n\s*+\{')
_OBJECT = re.compile(r'\s*(?:\[\s*)?\{\s*["}]')


def read_npy(data: bytes, *, dimensions: range = range(1, 3)) -> Array:
    """The array in a .npy file, if its number of `dimensions` is one of these."""
    file, formats = io.BytesIO(data), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):
            is_first = formats.read_magic(file) == (1, 0)
            read = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
            shape, is_fortran, dtype = read(file)
    except Exception:  # NumPy lets the errors of Python's tokenizer and parser through.
        raise InputError("the header of the .npy file is damaged") from None
    if dtype.kind not in "biufcSU" or not dtype.itemsize:
        raise InputError(
            f"the array must hold numbers or text, not {shown(dtype)}; pickles are never loaded"
        )
    if len(shape) not in dimensions or not all(0 <= size <= MAX_VALUES for size in shape):
        raise InputError(f"the array must be a list or a table, but has shape {shown(shape)}")
    require_within(math.prod(filter(None, shape)), MAX_VALUES, "values in an array")
    count = math.prod(shape)
    if count * dtype.itemsize != len(data) - file.tell():
        raise InputError(
            f"the header announces {count * dtype.itemsize} bytes, but {len(data) - file.tell()} "
            "follow; the file is cut short, or holds more than one array"
        )
    if dtype.kind == "U":
        codes = np.frombuffer(data, dtype.str[0] + "u4", offset=file.tell())
        if codes.max(initial=0) > 0x10FFFF:
            raise InputError("the text in the array is damaged")
    array = np.frombuffer(data, dtype, offset=file.tell())
    if dtype.kind == "S":
        array = np.strings.decode(array, "latin-1")
    return array.reshape(tuple(map(int, shape)), order="F" if is_fortran else "C")


def read_json(text: str, *, is_library: bool = False) -> Json:
    """The JSON list or object in `text`, or None if it is text of another kind."""
    if (preamble := _PREAMBLE.match(text)) and _OBJECT.match(text, preamble.end()):
        text = "\n" * preamble[0].count("\n") + text[preamble.end() :].rstrip().removesuffix("```")
    if not re.match(r"\s*[\[{]", text):
        return None
    require_within(text.count(",") + text.count('"') // 4, MAX_VALUES, "values in a file")
    bare = _STRING.sub("", text) if '"' in text else text
    most = MAX_LIBRARY_LISTS if is_library else MAX_LISTS
    require_within(bare.count("[") + bare.count("{"), most, "lists in a file")
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        require_within(depth, MAX_NESTING, "nested brackets")
    if _JSON_LINES.match(text):
        text = "[" + re.sub(r"\}(?=[ \t]*+\n\s*+\{)", "},", text) + "]"
    try:
        value: Json = json.loads(text, object_pairs_hook=_without_repeats)
        return value
    except json.JSONDecodeError as error:
        if _OBJECT.match(text):
            place = f"line {error.lineno}, column {error.colno}"
            raise InputError(f"{place}: not valid JSON: {error.msg}") from None
        return None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number in the file has thousands of digits") from None


def _without_repeats(items: list[tuple[str, Json]]) -> dict[str, Json]:
    fields: dict[str, Json] = {}
    for key, value in items:
        if key in fields:
            raise InputError(f"the key {shown(key)} appears twice")
        fields[key] = value
    return fields
