"""Counting the kernels, host waits and bytes of a compiled program, from its text.

A wait is a condition that the host must read: that of a branch, or of a loop of unknown length.
A branch counts as its dearest arm. Bytes are all that kernels read and write, with no credit for
caches; of an array that is only sliced or updated in place, just that part counts.
"""

import math
import re
from typing import NamedTuple

import numpy as np

_NO_KERNEL = {
    *("parameter", "constant", "tuple", "get-tuple-element", "bitcast"),
    *("opt-barrier", "after-all", "add-dependency", "fusion-done"),
}
_READS_PART = ("slice", "dynamic-slice", "gather")
_UPDATE_OPERAND = {"dynamic-update-slice": 1, "scatter": 2}
_HEADING = re.compile(r"(ENTRY )?%(\S+) \(.*\{$")
_LINE = re.compile(r"\s+(?:ROOT )?%(\S+) = (.+?) ([a-z][a-z0-9-]*)\(([^)]*)\)(.*)")
_ARRAY = re.compile(r"\b[a-z]+?(\d*)\[([\d,]*)\]")
_NAME = re.compile(r"%([\w.-]+)")


class Cost(NamedTuple):
    kernels: float = 0
    waits: float = 0
    bytes: float = 0


class _Instruction(NamedTuple):
    kind: str
    size: int
    operands: list[str]
    details: str

    def callee(self, role: str) -> str:
        return re.findall(rf"{role}=%([\w.-]+)", self.details)[0]

    @property
    def trips(self) -> int | None:
        found = re.search(r'known_trip_count":\{"n":"(\d+)', self.details)
        return int(found[1]) if found else None


_Computation = dict[str, _Instruction]


def _size(shape: str) -> int:
    return sum(
        max(int(bits or 8), 8) // 8 * math.prod(map(int, filter(None, dims.split(","))))
        for bits, dims in _ARRAY.findall(shape)
    )


def _read(body: _Computation, name: str) -> int:
    """The bytes that a fused kernel needs of one of its arrays."""
    needed = 0
    for user_name, user in body.items():
        if name in user.operands:
            is_subject = user.operands[0] == name
            if user.kind == "bitcast":
                needed += _read(body, user_name)
            elif is_subject and user.kind in _READS_PART:
                needed += user.size
            elif not (is_subject and user.kind in _UPDATE_OPERAND):
                needed += body[name].size
    return min(needed, body[name].size)


def _fused_bytes(body: _Computation) -> int:
    untouched = sum(
        each.size - body[each.operands[_UPDATE_OPERAND[each.kind]]].size
        for each in body.values()
        if each.kind in _UPDATE_OPERAND
    )
    inputs = sum(_read(body, name) for name, each in body.items() if each.kind == "parameter")
    return inputs + max(next(reversed(body.values())).size - untouched, 0)


class Module:
    def __init__(self, text: str) -> None:
        self._computations: dict[str, _Computation] = {}
        body: _Computation = {}
        for line in text.splitlines():
            if heading := _HEADING.match(line):
                body = self._computations[heading[2]] = {}
                if heading[1]:
                    self._entry = body
            elif found := _LINE.match(line):
                name, shape, kind, operands, details = found.groups()
                body[name] = _Instruction(kind, _size(shape), _NAME.findall(operands), details)

    def _total(self, name: str) -> np.ndarray:
        body = self._computations[name]
        return sum((self._cost(each, body) for each in body.values()), np.zeros(3))

    def _round(self, loop: _Instruction) -> np.ndarray:
        return self._total(loop.callee("body")) + np.array(Cost(waits=loop.trips is None))

    def _cost(self, step: _Instruction, body: _Computation) -> np.ndarray:
        if step.kind in _NO_KERNEL:
            return np.zeros(3)
        if step.kind == "while":
            return self._round(step) * (step.trips or 1)
        if step.kind == "call":
            return self._total(step.callee("to_apply"))
        if step.kind == "conditional":
            arms = map(self._total, self._computations.keys() & _NAME.findall(step.details))
            return max(arms, key=lambda arm: arm[2]) + np.array(Cost(waits=1))
        if "calls=" in step.details:
            moved = _fused_bytes(self._computations[step.callee("calls")])
        else:
            moved = step.size + sum(body[name].size for name in step.operands)
        return np.array(Cost(kernels=1, bytes=moved))

    def step_cost(self, block: int = 1) -> Cost:
        """One step of the main loop, a round of which takes `block` steps."""
        rounds = [self._round(each) for each in self._entry.values() if each.kind == "while"]
        return Cost(*(max(rounds, key=lambda cost: cost[2]) / block).tolist())
