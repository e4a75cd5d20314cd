"""From the nodes of a recording to a tape: drops what is not needed, and gives each value a slot."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from broydenlab.problems._door import Constant

from .tape import Fault, Op, Tape

Node = tuple[Op, int, int, int]
"""An operation and the numbers of the nodes it reads. For a leaf, the number of the input or constant."""

_ARITY = {Op.RECIPROCAL: 1, Op.COPY: 1, Op.NEGATE: 1, Op.ABS: 1, Op.CALL: 1, Op.PICK: 3}
_ARITY |= {Op.INPUT: 0, Op.CONSTANT: 0}


def _operands(node: Node) -> tuple[int, ...]:
    return node[1 : 1 + _ARITY.get(node[0], 2)]


def last_uses(nodes: Sequence[Node], results: Sequence[int]) -> dict[int, int]:
    """The last reader of every node that the results depend on."""
    last = dict.fromkeys(results, len(nodes))
    for index in reversed(range(len(nodes))):
        if index in last:
            for operand in _operands(nodes[index]):
                last.setdefault(operand, index)
    return last


def assemble(
    nodes: Sequence[Node],
    faults: Sequence[Fault],
    constants: Sequence[Constant | Fraction],
    outputs: Sequence[int],
    observed: Sequence[int],
) -> Tape:
    """Drops what is not needed, and reuses slots at once so that the scratch values stay in cache."""
    last = last_uses(nodes, [*outputs, *observed])
    inputs = [index for index, node in enumerate(nodes) if node[0] is Op.INPUT]
    used = [index for index in sorted(last) if nodes[index][0] is Op.CONSTANT]
    state = max(len(inputs), len(outputs))
    slot = {index: place for place, index in enumerate(inputs)}
    slot |= {index: state + place for place, index in enumerate(used)}
    slots = scratch = state + len(used)
    code: list[tuple[int, ...]] = []
    free: list[int] = []

    # An output is computed in its own place if the input there has had its last reader.
    home = {}
    for place, index in enumerate(outputs):
        if place >= len(inputs) or last.get(inputs[place], -1) <= index:
            home[index] = place
    # An input that is also a result moves aside, unless its place keeps it.
    for place, index in enumerate(inputs[: len(outputs)]):
        if last.get(index) == len(nodes) and outputs[place] != index:
            code.append((Op.COPY, slots, place, 0, 0, 0))
            slot[index] = slots
            slots += 1

    for index in sorted(last):
        if index in slot:
            continue
        op, *fields = nodes[index]
        operands = _operands(nodes[index])
        fields[: len(operands)] = [slot[operand] for operand in operands]
        free += [slot[x] for x in dict.fromkeys(operands) if last[x] == index and slot[x] >= scratch]
        if index in home:
            slot[index] = home[index]
        elif free:
            slot[index] = free.pop()
        else:
            slot[index] = slots
            slots += 1
        code.append((op, slot[index], *fields, faults[index]))
    code += [(Op.COPY, place, slot[x], 0, 0, 0) for place, x in enumerate(outputs) if slot[x] != place]

    return Tape(
        code=np.array(code, dtype=np.int32).reshape(-1, 6),
        inputs=len(inputs),
        outputs=len(outputs),
        constants=tuple(constants[nodes[index][1]] for index in used),
        slots=slots,
        observed=np.array([slot[index] for index in observed], dtype=np.int32),
    )
