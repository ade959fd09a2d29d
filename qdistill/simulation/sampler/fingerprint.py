"""A user's decoder as plain values, by which a checkpoint tells it from any other."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import types
from collections.abc import Mapping, Set
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from qdistill.errors import InputError

if TYPE_CHECKING:
    import sinter

Plain: TypeAlias = "str | int | float | list[Plain] | None"

_MAX_DEPTH = 40


def settings_of(decoder: sinter.Decoder) -> dict[str, Plain]:
    """Each attribute of `decoder`. Numbers and text stay as they are, as in every release."""
    name = type(decoder).__name__
    return {
        key: _described(value, [id(decoder)], f"{key} of the decoder {name}")
        for key, value in _attributes(decoder).items()
    }


def _attributes(value: object) -> dict[str, object]:
    slots = (
        name
        for kind in type(value).__mro__
        for name, member in vars(kind).items()
        if isinstance(member, types.MemberDescriptorType) and hasattr(value, name)
    )
    return {name: getattr(value, name) for name in slots} | getattr(value, "__dict__", {})


def _described(value: object, outer: list[int], what: str) -> Plain:
    """The same for equal values in any process. `outer` are the objects that hold this one."""
    if isinstance(value, str | int | float | None):
        return value
    if id(value) in outer:
        return ["refers to", outer.index(id(value))]
    if isinstance(value, type):
        return f"{value.__module__}.{value.__qualname__}"
    if isinstance(value, np.ndarray) and value.dtype != object:
        return [str(value.dtype), str(value.shape), hashlib.sha256(value.tobytes()).hexdigest()]
    if len(outer) < _MAX_DEPTH and (parts := _parts(value)) is not None:
        items = [_described(part, [*outer, id(value)], what) for part in parts]
        is_unordered = isinstance(value, Set)
        return [type(value).__qualname__, *(sorted(items, key=repr) if is_unordered else items)]
    if " at 0x" not in (text := repr(value)):
        return text
    raise InputError(
        f"a checkpoint cannot tell {what} from another, so it could mix up their shots; keep "
        "only the decoder's options as attributes, or run without a checkpoint"
    )


def _parts(value: object) -> list[object] | None:
    """What `value` is made of, if Python can tell."""
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple | Set | np.ndarray):
        return list(value)
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.BuiltinFunctionType):
        return [value.__qualname__, value.__self__]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.FunctionType):
        cells = []
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # It has no value yet.
                cells.append(cell.cell_contents)
        return [value.__qualname__, value.__code__, value.__defaults__, value.__kwdefaults__, cells]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.ModuleType):
        return [value.__name__]
    is_python_class = hasattr(value, "__dict__") or hasattr(value, "__slots__")
    return [_attributes(value)] if is_python_class else None
