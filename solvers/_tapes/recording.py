"""Records a step with its choices, loops and work, and makes tapes of it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction
from functools import reduce
from operator import or_
from typing import Any

from broydenlab.problems import InputError
from broydenlab.problems._door import Constant, FractionTable, open_value

from .._language.choice import holds, where
from .._language.formats import FLOAT64, Format
from .._language.forms import flattened, rebuilt, widened
from .._language.linalg import Matrix, Vector
from .assembly import assemble
from .graph import Loop
from .nodes import Nodes
from .placement import placed
from .program import WORK, Work
from .tape import Op, Tape, number_of
from .values import Value
from .whole import Whole, on_array


class Recorder(Nodes):
    """The `SymbolicMachine`."""

    def __init__(self, by_entries: bool = False) -> None:
        """`by_entries`, no matrix becomes one symbol, since its entries may be complex."""
        super().__init__()
        self.by_entries = by_entries
        self.values: list[Value] = []  # the numbers that the run brings
        self.own_root: Sequence[Any] = ()  # which open formulas count from the end of those
        self.derived: dict[Constant, Value] = {}  # the open constants so far
        self.work = Work()
        self._sizes: list[int] = []
        self._flags: set[int] = set()  # the choices that are known to be 1 or 0
        self._lopsided: set[int] = set()  # the choices that have a loop in their second branch
        self._factor_varies: dict[object, int] = {}
        self._wholes: dict[tuple[int, Format | None], tuple[Matrix, Whole]] = {}  # by the id of the first

    def constant(self, value: Constant | Fraction) -> Value:
        if isinstance(value, Fraction) or not value.is_open:
            return super().constant(value)
        if value not in self.derived:
            with self.evaluating(), self.rounding_to(None):
                self.derived[value] = open_value(value, self, [*self.values, *self.own_root])
        return self.fitted(self.derived[value])

    def whole(self, A: Matrix) -> Any:
        if self.by_entries:
            return A
        if (key := (id(A), self.format)) not in self._wholes:
            self._wholes[key] = A, Whole.of(self, A)
        return self._wholes[key][1]

    def whole_of_rows(self, entries: Mapping[tuple[int, int | range], Value], n: int) -> Whole:
        return Whole.of_rows(self, entries, n)

    def on_array(self, op: str, args: Sequence[Value], number: Any) -> Value:
        return on_array(self, op, args, number)

    def size_of(self, index: int) -> int:
        """How many numbers a node holds."""
        for new in range(len(self._sizes), index + 1):
            graph = self.graph
            op, number, *_ = node = graph.nodes[new]
            if op in (Op.CARRIED, Op.RESULT):
                sources: Sequence[int] = graph.loops[number].first[node[2] : node[2] + 1]
            else:
                sources = () if op is Op.ARRAY else graph.operands(node)
            own = graph.arrays[number].size if op is Op.ARRAY else graph.sizes.get(new, 1)
            self._sizes.append(max([own, *(self._sizes[x] for x in sources)]))
        return self._sizes[index]

    def counting(self) -> AbstractContextManager[None]:
        """Encloses sums of work, which a short format could not hold."""
        return self.rounding_to(FLOAT64)

    def whole_outer(self, left: Vector, right: Vector) -> Whole | None:
        return None if self.by_entries else Whole.outer(self, left, right)

    def whole_table(self, table: FractionTable) -> Whole:
        return Whole(self.table(table), *table.shape)

    def times_table(self, table: FractionTable, x: Sequence[Any]) -> Vector:
        return self.whole_table(table) @ x

    def matrix_of(self, symbol: Value, height: int, width: int) -> Whole:
        return Whole(symbol, height, width)

    def count(self, work: str, times: int = 1) -> None:
        self.work.add(work, times)

    def use_factors(self, factors: object, parts: Sequence[Any]) -> None:
        if factors not in self._factor_varies:
            self._factor_varies[factors] = self._varies(self.lift(x).node for x in parts)
        self.work.use(factors)

    def _varies(self, nodes: Iterable[int]) -> int:
        return reduce(or_, (self.graph.varies.get(node, 0) for node in nodes), 0)

    @contextmanager
    def apart(self) -> Iterator[Work]:
        """Encloses work that is counted by itself."""
        outer, self.work = self.work, Work()
        yield self.work
        self.work = outer

    def _flag(self, condition: Any) -> Value:
        """1 or 0. A number holds unless it is 0."""
        if not isinstance(condition, Value):
            return self.lift(int(holds(condition)))
        if condition.exact is not None:
            return self.lift(int(condition.exact != 0))
        if self.graph.nodes[condition.node][0] in (Op.LESS, Op.LARGER) or condition.node in self._flags:
            return -condition if condition.negated else condition
        return self.larger(condition, 0, free=False)

    def combined(self, condition: Any, *, yes: Any, no: Any) -> Value:
        """The condition `yes` if the first holds, else the condition `no`."""
        result = self.lift(where(condition, self._flag(yes), self._flag(no)))
        self._flags.add(result.node)
        return result

    def if_positive(self, x: Value, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        return where(self.less(0, x), yes, no)

    def unless_zero(self, x: Value, general: Callable[[], Any], limit: Callable[[], Any]) -> Any:
        if x.exact is not None:
            return general() if x.exact else limit()
        return self.choose(self.emit(Op.LARGER, x.node, self.signed(0)), general, limit)

    def removable(self, rise: Value, gap: Value) -> Value:
        """A quotient that has a limit where the gap is 0."""
        with self.unguarded():
            return rise / gap

    def enclosed_as(self, x: Any, form: Callable[[], Any]) -> Value:
        """x. Balls take the form instead, which is equal to it and keeps them narrower, unless it is NaN."""
        with self.trying():
            other = self.signed(form())
        chosen = self.emit(Op.CHOOSE, self.emit(Op.LESS, other, other, 1).node, other, self.signed(x))
        self.graph.choices[chosen.node] = chosen.node
        self.graph.enclosures.add(chosen.node)
        return chosen

    def slope(self, function: str, a: Any, b: Any) -> Value:
        """f[a, b], within a form for balls."""
        return self.emit(Op.SLOPE, self.signed(a), self.signed(b), number_of(function))

    def midpoint(self, x: Any) -> Value:
        """Of the ball about x, within a form for balls."""
        return self.emit(Op.COPY, self.signed(x), 0, 1)

    def share(self, part: Any, whole: Any) -> Value:
        """A quotient that lies within ±1, within a form for balls. 0/0 is 0."""
        return self.emit(Op.DIV, self.signed(part), self.signed(whole), 1)

    def require(self, condition: Any, x: Any) -> Value:
        value = self.lift(x)
        return self.emit(Op.REQUIRE, self._flag(condition).node, value.node, negated=value.negated)

    def choose(self, condition: Any, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        flag = self._flag(condition)
        if flag.exact is not None:
            return yes() if flag.exact else no()
        with self.apart() as one:
            first = yes()
        loops = len(self.graph.loops)
        with self.apart() as other:
            second = no()
        (form, a), (other_form, b) = (flattened(thing, with_changes=True) for thing in (first, second))
        if form != other_form:
            (form, a), (other_form, b) = flattened(first), flattened(second)
        if form != other_form:
            (form, a), (other_form, b) = widened(form, a, other_form), widened(other_form, b, form)
        if form != other_form:
            raise InputError(f"`where` chooses between {form} and {other_form}; give both the same shape.")

        common, factors = one.fixed & other.fixed, list(one.factors | other.factors)
        self.work.fixed += common
        for work, numbers in (one, a), (other, b):
            with self.counting():
                amounts = [work.total(name) - common[name] for name in WORK]
                numbers += map(self.fitted, amounts) if self.format else amounts
            numbers += [work.factors.get(key, 0) for key in factors]
        chosen = iter(self._chosen(flag, a, b, is_lopsided=len(self.graph.loops) > loops))
        result = rebuilt(form, chosen)
        self._take_work(chosen, factors)
        return result

    def _chosen(self, flag: Value, yes: Sequence[Any], no: Sequence[Any], is_lopsided: bool) -> list[Value]:
        pairs = [(self.signed(a), self.signed(b)) for a, b in zip(yes, no, strict=True)]
        choice, chosen = len(self.graph.nodes), []
        if is_lopsided:
            self._lopsided.add(choice)
        for same, (a, b) in zip(yes, pairs, strict=True):
            chosen.append(self.lift(same) if a == b else self.emit(Op.CHOOSE, flag.node, a, b))
            if a != b:
                self.graph.choices.setdefault(chosen[-1].node, choice)
        return chosen

    def within_choice(self, operation: Callable[[Value, Value], Value], a: Value, b: Value) -> Value | None:
        """The sum or product as one more result of a's choice, if that has a rare branch, as a search has.

        None unless it costs nothing in the other branch, where a is a constant, and b is at hand there.
        """
        graph = self.graph
        if (choice := graph.choices.get(a.node, -1)) not in self._lopsided:
            return None
        constant, rare = self._branches(a)
        is_member = graph.choices.get(b.node) == choice
        is_free = constant.exact == 0 or None not in (constant.exact, b.exact)
        if not is_free or not (is_member or b.node < choice or b.exact is not None):
            return None
        results = map(operation, (constant, rare), self._branches(b) if is_member else (b, b))
        result = self.emit(Op.CHOOSE, graph.nodes[a.node][1], *map(self.signed, results))
        graph.choices.setdefault(result.node, choice)
        return result

    def _branches(self, chosen: Value) -> list[Value]:
        graph, found = self.graph, []
        for node in graph.nodes[chosen.node][2:4]:
            op, number, *_ = graph.nodes[node]
            known = graph.constants[number] if op is Op.CONSTANT else None
            x = self.constant(known) if isinstance(known, Fraction) else Value(self, node, False)
            found.append(-x if chosen.negated else x)
        return found

    def _take_work(self, amounts: Iterator[Value], factors: Sequence[object]) -> None:
        """The amounts of each kind of work, and then whether each of these factorisations was used."""
        with self.counting():
            for name, amount in zip(WORK, amounts, strict=False):
                self.work.add(name, amount if amount.exact is None else int(amount.exact))
        for key, is_used in zip(factors, amounts, strict=True):
            self.work.use(key, is_used if is_used.exact is None else 1)

    def repeat(
        self, going: Any, condition: Callable[[Any], Any], body: Callable[[Any], Any], state: Any, most: int
    ) -> Any:
        graph, number, loop = self.graph, len(self.graph.loops), Loop(most)
        graph.loops.append(loop)

        def carry(first: Any) -> Value:
            loop.first.append(self.signed(first))
            loop.carried.append((value := self.emit(Op.CARRIED, number, len(loop.carried))).node)
            graph.varies[value.node] = 1 << number | self._varies([loop.first[-1]])
            return value

        form, numbers = flattened(state)
        carried = [carry(x) for x in (self._flag(going), *numbers)]
        with self.apart() as work:
            new_form, following = flattened(new := body(rebuilt(form, carried[1:])))
            new_form, following = widened(new_form, following, form)
            wider = widened(form, numbers, new_form)
            if new_form != wider[0]:
                raise InputError(f"a loop takes {form} and gives {new_form}; its state must keep its shape.")
            following.insert(0, self._flag(condition(new)))
        if new_form != form:  # a number begins real and turns complex. Nothing uses the loop recorded so far
            loop.following = loop.carried
            return self.repeat(going, condition, body, rebuilt(*wider), most)
        with self.counting():
            work.count_factors(lambda key: bool(self._factor_varies[key] >> number & 1))
            counted = [name for name in WORK if work.fixed[name] or name in work.varying]
            following += [carry(0) + work.total(name) for name in counted]
        following += [self.pick(carry(0), 1, is_used) for is_used in work.factors.values()]
        loop.following = list(map(self.signed, following))

        results = [self.emit(Op.RESULT, number, i) for i in range(len(following))]
        loop.results = [value.node for value in results]
        if around := self._varies([*loop.first, *loop.following]) & ~(1 << number):
            graph.varies |= dict.fromkeys(loop.results, around)
        rest = iter(results[1:])
        result = rebuilt(form, rest)
        amounts = [next(rest) if name in counted else self.lift(0) for name in WORK]
        self._take_work(iter([*amounts, *rest]), list(work.factors))
        return result

    def tape(
        self, outputs: Sequence[Any], observed: Sequence[Any], *, guarded: bool = False, bare: bool = False
    ) -> Tape:
        results = [self.signed(x) for x in (*outputs, *observed)]
        graph = self.graph if bare else self.graph.for_rounding()
        lines, registers = placed(graph, results, graph.guards if guarded else {})
        return assemble(graph, lines, registers[: len(outputs)], registers[len(outputs) :])
