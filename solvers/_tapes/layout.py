"""Gives all steps of a program one layout of what they observe, and its quantities one set of terms.

A real quantity may be another term at each of the first steps, as a method's memory fills.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from .._quantities.terms import OF_JACOBIAN, Term, Terms
from .program import Step
from .tape import Tape

PADDING = "padding"
"""The group of one 0, which stands for whatever a step does not have."""

Groups = Mapping[str, slice]


def places(counts: Mapping[str, int]) -> dict[str, slice]:
    """Of groups with so many numbers, one after the other."""
    ends = list(accumulate(counts.values(), initial=0))
    return {name: slice(*ends[i : i + 2]) for i, name in enumerate(counts)}


def joint_groups(of_steps: Sequence[Groups]) -> dict[str, slice]:
    counts: dict[str, int] = {}
    for groups in of_steps:
        for name, place in groups.items():
            counts[name] = max(counts.get(name, 0), place.stop - place.start)
    return places({name: count for name, count in counts.items() if name != PADDING})


def laid_out(step: Step, own: Groups, joint: Groups) -> Step:
    if own == joint:
        return step
    order: list[int] = []
    for name, place in joint.items():
        order += range(own[name].start, own[name].stop) if name in own else ()
        order += [own[PADDING].start] * (place.stop - len(order))

    def observing(tape: Tape) -> Tape:
        return replace(tape, observed=np.take(tape.observed, order))

    return replace(step, tape=observing(step.tape), bare=observing(step.bare))


def joint_terms(of_steps: Sequence[Terms]) -> Terms:
    """Step k makes iterate k, and the last makes all later ones too."""
    joint = Terms(lookback=max(terms.lookback for terms in of_steps))
    for name in of_steps[-1].uses:
        joint.uses[name] = frozenset().union(*(terms.uses[name] for terms in of_steps))
        term: Term | None = of_steps[0].derived.get(name)
        for k in range(1, len(of_steps)):
            if (later := of_steps[k].derived.get(name)) != of_steps[k - 1].derived.get(name):
                term = "since", k, later, term
        joint.derived |= {name: term} if term else {}
    for k, terms in enumerate(of_steps):
        for name, size in terms.measured.items():
            is_about_root = not (
                size.quantity.is_real and joint.uses[size.quantity.name].isdisjoint(OF_JACOBIAN)
            )
            joint.measured.setdefault(
                name, replace(size, first=max(k, size.first), is_about_root=is_about_root)
            )
    return joint
