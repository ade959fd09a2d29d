"""Keeping the shots in which distillation succeeded."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import cast

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult

from qdistill.circuits import heralding
from qdistill.errors import InputError, shown, warn

_Bits = Mapping[str, str]  # Each register, with its bit 0 rightmost.
_Metadata = Mapping[str, str | Mapping[str, str | list[str]]]
_Shots = Iterable[tuple[_Bits, int]]


@dataclass(frozen=True)
class Postselected:
    """The `counts` of the other registers, as Qiskit writes them, in the shots that succeeded."""

    counts: dict[str, int]
    success_probability: float
    shots: int


def postselect(
    result: PrimitiveResult | PubResult | DataBin | Mapping[str, int],
    circuit: QuantumCircuit | None = None,
) -> Postselected:
    """Keep the shots in which every link's heralds report success, and drop the herald bits.

    Args:
        result: a `SamplerV2` result for one circuit, or counts.
        circuit: the circuit that ran. Counts need it, because they do not name their registers.

    The heralds are those that `DistillBellPairs` adds or, if there are none, the registers
    `alice`, `bob` and `success` of `Compiled.joint`. The accepted syndromes come from `circuit`,
    or from the metadata in the result. A success bit may have been misread, so it is taken as it
    stands only if both are missing.

    >>> import qdistill as qd
    >>> postselect({"0 0": 5, "1 1": 3, "0 1": 2}, qd.compile(qd.load("dejmps")).joint())
    Postselected(counts={'': 8}, success_probability=0.8, shots=10)
    """
    if isinstance(result, PrimitiveResult):
        if len(result) != 1:
            raise InputError(f"the result holds {len(result)} circuits; pass one, as result[0]")
        result = result[0]
    data = getattr(result, "data", result)
    names, shots = (
        _from_sampler(data) if isinstance(data, DataBin) else _from_counts(result, circuit)
    )
    links = [
        name.removesuffix("alice") for name in names if re.fullmatch(r"(herald\d+_)?alice", name)
    ]
    links = [link for link in links if link + "bob" in names and (link or len(links) == 1)]
    heralds = {link + part for link in links for part in ("alice", "bob", "success")}
    metadata = getattr(result, "metadata", {}).get("circuit_metadata") or {}
    metadata = {**getattr(circuit, "metadata", {}), **metadata}
    if not links and _recorded("", metadata) is None:  # A protocol may measure nothing.
        raise InputError(f"there are no herald registers among {shown(names)}")
    fixes = (_recorded("".join(links), metadata) or {}).values()
    if "success" not in names and set(names) - heralds and "".join(fixes).strip("I"):
        warn(
            "the protocol corrects some results, but this circuit does not, so the counts lack "
            "those corrections; joint(dynamic=True) applies them"
        )
    tests = [_success_test(link, names, circuit, metadata) for link in links]
    counts, total = Counter[str](), 0
    for bits, count in shots:
        total += count
        if all(test(bits) for test in tests):
            counts[" ".join(bits[name] for name in reversed(names) if name not in heralds)] += count
    if not total:
        raise InputError("the result holds no shots")
    return Postselected(dict(counts), counts.total() / total, total)


def _recorded(link: str, metadata: _Metadata) -> Mapping[str, str] | None:
    """The accepted syndromes and their corrections, if the circuit is from `Compiled.joint`."""
    if link or metadata.get("qdistill") != "joint":
        return None
    return cast("Mapping[str, str] | None", metadata.get("accept"))


def _success_test(
    link: str,
    names: list[str],
    circuit: QuantumCircuit | None,
    metadata: _Metadata,
) -> Callable[[_Bits], bool]:
    """Whether one link succeeded in a shot."""
    alice, bob, success = (link + part for part in ("alice", "bob", "success"))
    registers = {register.name: register for register in getattr(circuit, "cregs", ())}
    if circuit is not None and {alice, bob, success} <= set(registers):
        clbits = [*registers[alice][::-1], *registers[bob][::-1]]
        test = heralding.accepted_test(circuit, set(clbits), registers[success][0])
        if test is not None:
            return lambda bits: heralding.holds(
                test,
                {c: bit == "1" for c, bit in zip(clbits, bits[alice] + bits[bob], strict=True)},
            )
    listed = cast("Mapping[str, list[str]]", metadata.get(heralding.ACCEPTED, {}))
    accepted = listed.get(link) or _recorded(link, metadata)
    if accepted is None and success not in names:
        return lambda bits: bits[alice] == bits[bob]
    if accepted is None:
        return lambda bits: bits[success] == "1"
    differences = {int(syndrome[::-1], 2) for syndrome in accepted}
    return lambda bits: int(bits[alice], 2) ^ int(bits[bob], 2) in differences


def _from_sampler(data: DataBin) -> tuple[list[str], _Shots]:
    if data.size != 1:
        raise InputError(
            f"the result holds {data.size} sets of parameter values; run one at a time"
        )
    arrays = {
        name: array
        for name, array in data.items()
        if isinstance(array, BitArray) and array.num_bits
    }
    rows = Counter(zip(*(array.get_bitstrings() for array in arrays.values()), strict=True))
    return list(arrays), [
        (dict(zip(arrays, row, strict=True)), count) for row, count in rows.items()
    ]


def _from_counts(
    counts: Mapping[str, int], circuit: QuantumCircuit | None
) -> tuple[list[str], _Shots]:
    if not isinstance(counts, Mapping) or not isinstance(circuit, QuantumCircuit):
        raise InputError(
            "postselect takes a SamplerV2 result, or counts and the circuit that gave them"
        )
    # In a key, clbit 0 is rightmost.
    places = {
        r.name: [-1 - circuit.find_bit(bit).index for bit in r[::-1]]
        for r in circuit.cregs
        if len(r)
    }
    shots = []
    for key, count in counts.items():
        bits = str(key).replace(" ", "")
        if len(bits) != circuit.num_clbits or bits.strip("01"):
            raise InputError(
                f"the key {shown(key)} is not {circuit.num_clbits} bits, as the "
                "circuit's results are"
            )
        shots.append(
            ({name: "".join(bits[k] for k in place) for name, place in places.items()}, count)
        )
    return list(places), shots
