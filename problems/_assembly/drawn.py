"""A problem with drawn parameters, which stands for a set of ordinary ones: its members.

Its formulas are open, so that one tape serves all members. What only numbers can tell, such as the kind of
the root, is that of a typical member.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from hashlib import blake2b
from itertools import islice

from .._formulas.constants.exact import exact, settle
from .._formulas.evaluation import Formulas, OpenEvaluation
from .._formulas.expression import ZERO, Expr, Undefined, canonical_text, drawn, number, total
from .._formulas.lifting import lifted
from .._formulas.parsing.draws import Draw, Site
from .._formulas.parsing.parser import Parser
from .._formulas.values import ValuesAt
from .._input.errors import InputError
from .._reading.definition import Definition
from .._roots.classification.kind import Kind
from .._roots.classification.open_null_spaces import Aside, as_basis, null_vectors
from .analysed import AnalysedRoot, as_found, form_of
from .points import read_box, read_point
from .schnabel_frank import with_rank_loss
from .system import ParsedSystem, system_of
from .understanding import parser_of

_TRIES = 64  # to draw a member that has a value
_WITNESSES = 24  # members in which the root is checked, unless it is one by identity


@dataclass(eq=False)
class OpenRoot(AnalysedRoot):
    """A root of every member."""

    given_kind: Kind | None = None

    @classmethod
    def like(cls, root: AnalysedRoot, kind: Kind) -> "OpenRoot":
        return cls(root.form, root.values, root.local, root.is_complex, note=root.note, given_kind=kind)

    @cached_property
    def kind(self) -> Kind:
        assert self.given_kind
        return self.given_kind

    @cached_property
    def nearly_singular(self) -> None:
        return None

    @cached_property
    def stationary_with_assumed(self) -> tuple[None, set]:  # type: ignore[type-arg]
        return None, set()


class _Values(OpenEvaluation):
    """Of open constants in one member, settled."""

    def __init__(self, values: Sequence[float]) -> None:
        super().__init__(Formulas(), (), [number(Fraction(x)) for x in values])

    def value(self, part: Expr) -> Expr:
        return settle(super().value(part))


class DrawnSystem(ParsedSystem):
    zeros: Sequence[Expr] = ()
    """Open constants that are 0 where the root is of the typical kind, but not by any known identity."""

    def __init__(self, definition: Definition, draws: dict[Site, Draw]) -> None:
        if definition.critical:
            raise InputError(
                "critical adjusts a parameter of one problem, and cannot go with parameters that are drawn; "
                "state the singular root and that parameter as formulas of the draws."
            )
        self._sites, self.draws = tuple(draws), tuple(draws.values())
        self.definition = definition
        self.typical_values = self._first_member()
        self._typical = system_of(self.member(self.typical_values))
        super().__init__(definition)
        if any(end.is_open for ends in self.box for end in ends):
            raise InputError(
                "the box depends on what is drawn; give one box for all runs, or a start, which may."
            )

    @property
    def typical(self) -> ParsedSystem:
        return self._typical

    def member(self, values: Sequence[float]) -> Definition:
        return replace(self.definition, drawn=tuple(zip(self._sites, map(float, values), strict=True)))

    def parser(self) -> Parser:
        parser = super().parser()
        parser.draws.given = {site: drawn(place) for place, site in enumerate(self._sites)}
        return parser

    @cached_property
    def key(self) -> str:
        """A start that is open is part of it, since a cell cannot hold that as numbers."""
        laws = ",".join(f"{x.law} {x.a.hex()} {x.b.hex()}" for x in self.draws)
        start = canonical_text(self.start) if any(x.is_open for x in self.start) else ""
        return f"{super().key};drawn {blake2b(f'{laws};{start}'.encode(), digest_size=16).hexdigest()}"

    def about_inputs(self) -> "DrawnSystem":
        """About a regular root that each run brings after its drawn numbers. None may be stated."""
        moved, root = copy(self), list(map(drawn, range(-self.form.n, 0)))
        found = as_found(self.form, root, self.definition.is_complex, False)
        moved.analysed = OpenRoot.like(found, Kind.regular(self.definition.is_complex))
        moved.local, moved.key = found.local, f"{self.key};about inputs"
        moved.local.start_shift = tuple(exact(-x) for x in root)
        moved.local.set_objective(self.objective)
        return moved

    def _members(self) -> Iterator[list[float]]:
        """Values that are as good as random, and always the same."""
        for member in range(_TRIES):
            digests = (blake2b(f"{member} {i}".encode(), digest_size=8) for i in range(len(self.draws)))
            shares = (int.from_bytes(digest.digest()) / 2**64 for digest in digests)
            yield [
                x.a + (x.b - x.a) * u if x.law == "uniform" else x.a + x.b * (4 * u - 2)
                for x, u in zip(self.draws, shares, strict=True)
            ]

    def _first_member(self) -> list[float]:
        errors = []
        for values in islice(self._members(), _TRIES if len(self.draws) < _TRIES else 4):
            try:
                system_of(self.member(values))
                return values
            except InputError as error:
                errors.append(f"with {values_in_words(self.draws, values)}, {error}")
        raise InputError(errors[0])

    def _analysed(self, given: list[Expr], root_equations: list[Expr]) -> AnalysedRoot:
        typical, definition = self.typical.analysed, self.definition
        assert typical
        root = given if any(x.is_open for x in given) else list(typical.point)
        form = form_of(definition, self._written, root)
        self._check_root(form.equations, root)
        if definition.rank_loss:
            matrix = form.jacobian.map(form.at(root)).rows(number)
            form = lifted(
                with_rank_loss(form.equations, matrix, root, definition.rank_loss, definition.parts)
            )
        found = as_found(form, root, definition.is_complex, False)
        found.note = None if root is given else typical.note
        return OpenRoot.like(found, self._kind(found, typical.kind))

    def _check_root(self, equations: Sequence[Expr], root: Sequence[Expr]) -> None:
        at_root = ValuesAt(root)
        with suppress(Undefined):  # then no tape is shared, and each member checks its own
            residuals = {row: x for row, x in enumerate(map(at_root, equations)) if x is not ZERO}
            self.zeros = list(residuals.values())
            for values in islice(self._members(), _WITNESSES if residuals else 0):
                with suppress(Undefined):
                    at = _Values(values)
                    if rows := [row for row, x in residuals.items() if at[x] is not ZERO]:
                        raise InputError(
                            f"the root does not solve {self.definition.describe(rows[0])} exactly with "
                            f"{values_in_words(self.draws, values)}; give it as a formula that holds "
                            "whatever is drawn, or leave it out."
                        )

    def _kind(self, root: AnalysedRoot, typical: Kind) -> Kind:
        """With null vectors that are formulas of the draws, if F′ at the root is."""
        if not (typical.nullity and root.has_jacobian):
            return typical
        matrix = root.form.jacobian.map(root.values).rows(number)
        if not any(x.is_open for row in matrix for x in row):
            return typical
        aside, at = Aside.of(typical), _Values(self.typical_values).__getitem__
        right = null_vectors(matrix, aside, at)
        left = null_vectors(list(zip(*matrix, strict=True)), Aside(*aside[::-1]), at)
        images = (total(map(Expr.__mul__, matrix[f], x)) for f in aside.equations for x in right)
        dropped = (x for vector in (*right, *left) for x in vector if at(x) is ZERO)
        self.zeros = [*self.zeros, *(x for x in map(settle, (*images, *dropped)) if x is not ZERO)]
        return typical.with_bases(*(as_basis(x, at, root.is_complex) for x in (right, left)))


_MOST_SHOWN = 6


def values_in_words(draws: Sequence[Draw], values: Sequence[float]) -> str:
    shown = [f"{x.name} = {value:.6g}" for x, value in zip(draws[:_MOST_SHOWN], values, strict=False)]
    return ", ".join(shown) + " and so on" * (len(draws) > _MOST_SHOWN)


@lru_cache(maxsize=64)
def drawn_system_of(definition: Definition) -> ParsedSystem:
    """It is an ordinary one if the names of the laws turn out to be the user's own."""
    draws = _draws(definition)
    return DrawnSystem(definition, draws) if draws else system_of(definition)


def _draws(definition: Definition) -> dict[Site, Draw]:
    """In the order of the parameters, and of a family's members by their indices."""
    parser = parser_of(definition)
    ParsedSystem.read_all(parser, definition)
    read_point(parser, definition.start, len(definition.variables), "start")
    read_box(parser, definition)
    stems = list(dict.fromkeys(key.partition("[")[0] for key, _ in definition.parameters))

    def order(site: Site) -> tuple[int, list[int], int]:
        stem, _, indices = site.parameter.partition("[")
        return stems.index(stem), list(map(int, re.findall("-?[0-9]+", indices))), site.start

    found, seen, draws = parser.draws.found, Counter[str](), {}
    counts = Counter(site.parameter for site in found)
    for site in sorted(found, key=order):
        seen[name := site.parameter] += 1
        draws[site] = found[site][1]._replace(name=f"{name}#{seen[name]}" if counts[name] > 1 else name)
    return draws
