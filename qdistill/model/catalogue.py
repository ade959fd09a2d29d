"""Built-in protocols."""

import itertools
import re
from typing import NamedTuple

from qdistill.errors import require_choice
from qdistill.model.families import FAMILIES, is_member, member
from qdistill.model.program_text import from_lines
from qdistill.model.protocol import Protocol, from_program


class _Entry(NamedTuple):
    description: str
    stabilizers: str = ""
    logicals: str = ""
    generators: str = ""
    program: str = ""


# Nickerson, Li and Benjamin, Nat. Commun. 4, 1756 (2013), on three qubits. A CZ or a CNOT is one
# two-qubit generator and a turn of each qubit; turns before a measurement are merged into one.
_CZ, _CX = "Z0 Z1, Z0", "X0 Z1, X0"
_SELECT = "pair on 2, Z1 Z2, X2, measure 2"
_PURIFIED = f"pair on 2, pair on 1, X1 Z2, X1, X2, measure 2, {_SELECT}"
_EXPEDIENT = ", ".join(
    ["pair on 0", *(f"pair on 1, {gate}, {_SELECT}, Y1, measure 1" for gate in (_CZ, _CX))]
)
_STRINGENT = ", ".join(
    [_EXPEDIENT, *(f"{_PURIFIED}, {gate}, {_SELECT}, X1, measure 1" for gate in (_CZ, _CX))]
)


_ENTRIES = {
    "bbpssw": _Entry("Bennett et al. 1996: a CNOT, without its twirl", "ZZ", "XX ZI"),
    "dejmps": _Entry("Deutsch et al. 1996: X rotations, then a CNOT", "YY", "XX YI"),
    "dehaene4": _Entry("Dehaene et al.: the paper's 4 to 1 step", generators="IXZI ZIYI XIIX ZXII"),
    # The second CNOT must come last, to catch faults of the first: hence generators.
    "double-selection": _Entry("Fujii and Yamamoto 2009", generators="ZXI IXZ ZII IIX"),
    "expedient": _Entry("Nickerson et al. 2013, in three qubits", program=_EXPEDIENT),
    "stringent": _Entry("the same with purified checks", program=_STRINGENT),
    "four-two-two": _Entry("the [[4,2,2]] code", "XXXX ZZZZ", "XXII XIXI ZIZI ZZII"),
    "five-qubit": _Entry("the [[5,1,3]] code", "XZZXI IXZZX XIXZZ ZXIXZ", "XXXXX ZZZZZ"),
    "steane": _Entry(
        "Steane's [[7,1,3]] code",
        "IIIXXXX IXXIIXX XIXIXIX IIIZZZZ IZZIIZZ ZIZIZIZ",
        "XXXXXXX ZZZZZZZ",
    ),
    "best-werner-5": _Entry(
        "the best 5 to 1 fidelity for Werner 0.7", generators="ZIXII XXIII ZIIIX XIIXI ZIXII XXIII"
    ),
    "best-werner-6": _Entry(
        "the best 6 to 1 fidelity for Werner 0.7",
        generators="ZIXIII XXIIII ZIIIIX XIIIXI XIIXII ZIXIII XXIIII",
    ),
    "best-werner-7": _Entry(
        "the best 7 to 1 fidelity for Werner 0.7",
        generators="IIIIXIX IZIXIII IXIIIIX XXIIIII ZIIIIXI XIIIXII XIIXIII ZIXIIII XXIIIII",
    ),
    "best-werner-8": _Entry(
        "the best 8 to 1 fidelity for Werner 0.7",
        generators=(
            "IIIIZIIZ IZIXIIII IXIIIIIX IYIIIIXI XXIIIIII "
            "ZIIIIXII XIIIXIII XIIXIIII ZIXIIIII XXIIIIII"
        ),
    ),
}


class _Catalogue(dict[str, str]):
    """Lists the fixed protocols, and answers for the members of the families too."""

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or (isinstance(name, str) and is_member(name))

    def __missing__(self, name: str) -> str:
        if name not in self:
            raise KeyError(name)
        family, size = name.split("-")
        return FAMILIES[family].description.replace("N", size)


def catalogue() -> dict[str, str]:
    """The name of each built-in protocol, for `load`, with a line about it.

    `load` also takes a family of codes with a size, and those are not listed: "repetition-5",
    "surface-5" and "toric-4" by distance, and "bicycle-144" by the number of pairs.

    >>> catalogue()["five-qubit"]
    'the [[5,1,3]] code'
    """
    return _Catalogue({name: entry.description for name, entry in _ENTRIES.items()})


def built_in(name: str) -> Protocol:
    """The built-in protocol called `name`."""
    if is_member(name):
        return member(name)
    entry = _ENTRIES[require_choice("a built-in protocol's name", name, _ENTRIES)]
    if entry.program:
        pairs = itertools.count()
        text = re.sub("pair", lambda _: f"pair {next(pairs)}", entry.program)
        return from_program(from_lines([*text.split(", "), "keep 0"]), name)
    if entry.generators:
        return Protocol.from_generators(entry.generators.split(), name=name)
    logicals = entry.logicals.split() or None
    return Protocol.from_stabilizers(entry.stabilizers.split(), logicals=logicals, name=name)
