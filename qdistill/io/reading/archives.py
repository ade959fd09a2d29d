"""NumPy's .npz archives, and SciPy's sparse matrices as the named arrays that they are saved in."""

import io
import re
import zipfile
import zlib
from collections.abc import Mapping

import numpy as np

from qdistill.algebra.gf2 import Bits, Ints
from qdistill.errors import InputError, shown
from qdistill.io.reading.arrays import read_npy
from qdistill.io.reading.decoding import MAX_FILE_BYTES, require_within
from qdistill.io.reading.nodes import Node, meaning
from qdistill.io.reading.sparse_text import filled, require_room

ZIP_MAGIC = b"PK\3\4"
MAX_ARRAYS = 10_000

_SPARSE_PART = re.compile(r"(.+)[_./](data|indices|indptr|row|col|shape|format)")


def read_npz(data: bytes, choice: str | None = None) -> dict[str, Node] | None:
    """The named arrays, or None for another zip archive. One that cannot be read is its error.

    Of an archive past the limits, only the array or the code named `choice` is unpacked.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [item for item in archive.infolist() if item.filename.endswith(".npy")]
            if choice and (
                len(members) > MAX_ARRAYS or sum(m.file_size for m in members) > MAX_FILE_BYTES
            ):
                members = [m for m in members if _is_named(m.filename, choice)] or members
            require_within(len(members), MAX_ARRAYS, "arrays in a file")
            require_within(sum(m.file_size for m in members), MAX_FILE_BYTES, "bytes unpacked")
            arrays = {m.filename.removesuffix(".npy"): _array(archive, m) for m in members}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OverflowError, RuntimeError, ValueError):
        raise InputError("the zip or .npz archive is damaged, cut short or encrypted") from None
    grouped: dict[str, Node] = {}
    for name, array in arrays.items():
        # A sparse matrix among others is saved as hx_indices, hx_indptr and so on.
        match = _SPARSE_PART.fullmatch(name)
        if match and _has_parts(name, match, arrays):
            parts = grouped.setdefault(match[1], {})
            if isinstance(parts, dict):
                parts[match[2]] = array
        else:
            grouped[name] = array
    return grouped or None


def _is_named(filename: str, choice: str) -> bool:
    name = filename.removesuffix(".npy")
    stem = match[1] if (match := _SPARSE_PART.fullmatch(name)) else name
    return choice in (name, stem) or (bool(meaning(stem).side) and meaning(stem).rest == choice)


def _has_parts(name: str, match: re.Match[str], arrays: Mapping[str, Node]) -> bool:
    prefix = name.removesuffix(match[2])
    return match[1] not in arrays and any(prefix + part in arrays for part in ("indptr", "col"))


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Node:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("the archive is not compressed as NumPy does it; unpack it first")
    with archive.open(member) as file:
        data = file.read(member.file_size)
    try:
        array = read_npy(data, dimensions=range(4))
    except InputError as error:
        return InputError(f"{shown(member.filename)}: {error}")
    value: Node = array if array.ndim or array.dtype.kind == "c" else array.item()
    return value


def is_sparse(fields: Mapping[str, Node]) -> bool:
    """Whether `fields` are the parts of one sparse matrix."""
    return "shape" in fields and not fields.keys().isdisjoint({"indptr", "col", "offsets"})


def read_sparse(fields: Mapping[str, Node]) -> Bits:
    """The matrix in any form that `scipy.sparse.save_npz` writes. Without `data`, all are 1."""
    sizes = _integers(fields, "shape")
    if sizes.shape != (2,) or sizes.min() < 0:
        raise InputError(f"a sparse matrix has two sizes, not {shown(sizes.tolist())}")
    height, width = sizes.tolist()
    require_room(height, width)
    if "offsets" in fields:
        values, offsets = _integers(fields, "data"), _integers(fields, "offsets")
        _require(values.ndim == 2 and offsets.shape == values.shape[:1])
        diagonals, columns = np.nonzero(values)
        rows = columns - offsets[diagonals]
        inside = (rows >= 0) & (rows < height) & (columns < width)
        return _matrix(sizes, rows[inside], columns[inside], values[diagonals, columns][inside])
    if "indptr" in fields:
        starts, columns = _integers(fields, "indptr"), _integers(fields, "indices")
        _require(starts.ndim == columns.ndim == 1 and len(starts) > 0)
        _require(starts[0] == 0 and starts[-1] == len(columns) and all(np.diff(starts) >= 0))
        rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    else:
        rows, columns = _integers(fields, "row"), _integers(fields, "col")
    values = _integers(fields, "data") if "data" in fields else np.ones_like(rows)
    _require(rows.ndim == 1 and rows.shape == columns.shape == values.shape[:1])
    _require(values.ndim == 1 or (values.ndim == 3 and "indptr" in fields))
    if "indptr" in fields:
        is_by_columns = str(fields.get("format")) == "csc"
        block = values.shape[1] if values.ndim == 3 else 1
        _require((len(starts) - 1) * block == (width if is_by_columns else height))
        rows, columns = (columns, rows) if is_by_columns else (rows, columns)
    if values.ndim == 3:
        blocks, down, across = np.nonzero(values)
        rows = rows[blocks] * values.shape[1] + down
        columns = columns[blocks] * values.shape[2] + across
        values = values[blocks, down, across]
    return _matrix(sizes, rows, columns, values)


def _matrix(sizes: Ints, rows: Ints, columns: Ints, values: Ints) -> Bits:
    for entry in np.flatnonzero((values != 0) & (values != 1))[:1]:
        raise InputError(
            f"entries must be 0 or 1, but row {rows[entry] + 1}, column {columns[entry] + 1} is "
            f"{values[entry]}"
        )
    return filled((int(sizes[0]), int(sizes[1])), rows[values == 1], columns[values == 1])


def _integers(fields: Mapping[str, Node], key: str) -> Ints:
    if isinstance(value := fields.get(key), InputError):
        raise value
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    numbers = array.astype(np.float64) if array.dtype.kind in "biuf" else np.array(np.nan)
    if not np.all((abs(numbers) < 2**31) & (numbers == np.floor(numbers))):
        raise InputError(f'the sparse matrix needs whole numbers under "{key}"')
    return numbers.astype(np.int64)


def _require(is_sound: bool | np.bool_) -> None:
    if not is_sound:
        raise InputError("the parts of the sparse matrix do not fit each other or its shape")
