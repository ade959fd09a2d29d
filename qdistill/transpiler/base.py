"""The base class of our transpiler passes, whose arguments may be arrays."""

from abc import ABCMeta

from qiskit.transpiler import TransformationPass
from qiskit.transpiler.basepasses import MetaPass


class _Plain(MetaPass):  # type: ignore[misc]
    """Qiskit's own metaclass compares and hashes every argument, which fails on a NumPy array."""

    __call__ = ABCMeta.__call__


class Pass(TransformationPass, metaclass=_Plain):  # type: ignore[misc]
    """A transformation pass that is equal only to itself."""

    __hash__ = object.__hash__
    __eq__ = object.__eq__
