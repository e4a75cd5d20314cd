"""From the tree of a text to a formula: names are looked up, and the normal form is built."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..._input import limits
from ..._input.errors import quoted
from ..._reading.data import Column
from ..._reading.definition import Values, declared_as
from ..._reading.grammar import tree
from ..._reading.grammar.notations import Home
from ..._reading.grammar.syntax import Grammar
from ..._reading.grammar.vocabulary import unknown_function, unknown_name
from ..._reading.text.equations import family_parts, member_parts, member_text
from ..._reading.text.tokens import Misread
from ..calls import call, power
from ..constants.exact import settle, within_range
from ..expression import ONE, PI, Expr, Undefined, factors_of, linear, number, product, terms_of, variable
from .any_row import Columns, Term
from .draws import Draws, is_draw
from .indices import DRAW, ROUNDING, Indices, Scope, check_is_value, is_any_row, rounded
from .names import CALLABLE, called
from .sizes import Sizes
from .sums import Sums
from .symbols import Symbols


class Parser:
    """Reads the formulas of one problem. Its variables and parameters hide constants of the same name.

    A text may be a member of a family, as in "u[i]^2 for i = 3". For each of the `numbered` names, such as x,
    x[3] is the variable x3.
    """

    _functions: Collection[str] = CALLABLE

    def __init__(
        self, variables: Sequence[str], parameters: Mapping[str, Values], numbered: Sequence[str] = ()
    ) -> None:
        values = {name: self.unknown(index) for index, name in enumerate(variables)}
        for stem in numbered:
            digits = {name: name.removeprefix(stem) for name in variables}
            values |= {f"{stem}[{k}]": values[name] for name, k in digits.items() if k.isdecimal()}
        declared = [*values, *map(declared_as, parameters.items())]
        self._reader = Grammar(declared, {*self._functions, *ROUNDING})
        self.vocabulary = self._reader.vocabulary
        self._statements: dict[tuple[str, Home | None, tuple[str, ...]], tree.Statement] = {}
        self._known: dict[tuple[int, tuple[int, ...]], Expr] = {}  # parts, by the indices that they use
        self._results: dict[str, Expr] = {}
        self._has_families = any("[" in name for name in declared)
        self.indices = Indices(self._formula, {name for name in declared if "[" not in name})
        self._sizes = Sizes(self.indices, lambda name: self._symbols.only_rule(name))
        data = {name: value for name, value in parameters.items() if isinstance(value, Column)}
        self._columns = Columns(data, self._counted, is_real=self.unknown is variable)
        self._variables, self._parameters = values, parameters
        self._bound: dict[str, Expr] = {}
        self._symbols = Symbols(
            values, parameters, self.statement, self._counted, self.indices, self._columns
        )
        self.draws = Draws()
        self._sums = Sums(self._formula, self.indices, self._sizes, self._symbols, self._columns)

    def equation(self, text: str) -> Expr:
        """The left side minus the right."""
        if text not in self._results:
            with _shallow():
                self._results[text] = self._counted(*self.member(text))
        return self._results[text]

    def family(self, text: str) -> list[Term] | list[str]:
        """Its formulas for any row of the data, or else the texts of its members."""
        bodies, tail = family_parts(text)
        loops = self.statement(f"0 {tail}").loops
        if len(loops) == 1:
            index, values = loops[0].index, self.indices.of_loop(loops[0], {})
            with _shallow():
                terms = [self._columns.term(self.statement(x, [index]), index, values, {}) for x in bodies]
            if all(terms):
                return list(filter(None, terms))
        return [
            member_text(x, scope) for scope in self.indices.members(loops, of="residuals") for x in bodies
        ]

    def left_side(self, text: str) -> Expr | None:
        """None if the text has no right side."""
        with _shallow():
            statement, scope = self.member(text)
        return self.part(statement.left, scope) if statement.right else None

    def value(self, text: str) -> Expr:
        """A formula that is no equation."""
        with _shallow():
            check_is_value(self.member(text)[0])
        return self.equation(text)

    def constant(self, text: str) -> Expr:
        formula = self.value(text)
        if formula.variables:
            raise Misread("depends on a variable; give a constant such as 0.5, 1/3 or sqrt(2)")
        return settle(formula)

    def bind(self, name: str, value: Expr) -> None:
        """Gives a parameter another value than its text. It must not have been used yet."""
        self._symbols.values[name] = self._bound[name] = value

    def symbols_for(
        self, lift: Callable[[Expr], Any], evaluate: Callable[[tree.Node, Scope], Any]
    ) -> Symbols:
        """The same names with another kind of value. A number of the data stays a formula."""
        variables = {name: lift(x) for name, x in self._variables.items()}
        symbols = Symbols(variables, self._parameters, self.statement, evaluate, self.indices, self._columns)
        symbols.values |= {name: lift(x) for name, x in self._bound.items()}
        return symbols

    def exactly(self, call: tree.Node, scope: Scope, parameter: str | None) -> Expr:
        """A part of that parameter's text, which may be a draw."""
        if isinstance(call, tree.Call) and is_draw(call):
            return self.draws.formula(parameter, call, ())
        return self.part(call, scope)

    def parameter(self, name: str) -> Expr:
        with _shallow():
            return self._symbols.value(name)

    def check_parameter(self, key: str) -> None:
        with _shallow():
            self._symbols.check(key)

    def check_size(self, text: str) -> None:
        """Counts the terms of its sums towards the limits, and writes none out."""
        with _shallow():
            self._sizes.count(*self.member(text))

    def statement(self, text: str, indices: Iterable[str] = (), home: Home | None = None) -> tree.Statement:
        """`indices` are bound outside the text. With a `home`, it is read as it is meant there."""
        if (key := (text, home, bound := tuple(indices))) not in self._statements:
            with _shallow():
                self._statements[key] = self._reader.statement(text, bound, home)
        return self._statements[key]

    def part(self, node: tree.Node, scope: Scope) -> Expr:
        """Of a `statement`."""
        with _shallow():
            return self._counted(node, scope)

    def member(self, text: str) -> tuple[tree.Statement, Scope]:
        body, scope = member_parts(text)
        if family_parts(body)[1] or self.statement(body, scope).loops:
            raise Misread("has a 'for' where one value is needed; for a sum, write sum(… for j = 1..n)")
        for index in scope:
            self.indices.check_name(index, {})
        return self.statement(body, scope), scope

    def _counted(self, node: tree.Node, scope: Scope) -> Expr:
        self._sizes.count(node, scope)
        if any(DRAW in self.indices.names(inner) for inner in self._sizes.outermost(node)):
            raise Misread('draws inside a sum or product; give its terms a parameter such as "a[j]"')
        return self._formula(node, scope)

    def _formula(self, node: tree.Node, scope: Scope) -> Expr:
        """Loops in place of comprehensions keep to one frame of the stack for each node."""
        key = id(node), self.indices.used(node, scope) if scope else ()
        is_shared = len(key[1]) < len(scope)
        if is_shared and key in self._known:
            return self._known[key]
        match node:
            case tree.Number(value):
                formula = number(value)
            case tree.Name(name) if self._columns.data and is_any_row(scope.get(name, 0)):
                formula = self._columns.at("", scope[name])
            case tree.Name(name):
                formula = number(scope[name]) if name in scope else self._name(name)
            case tree.Indexed(name, indices):
                formula = self._symbols.member(name, tuple([self.indices.whole(i, scope) for i in indices]))
            case tree.Statement(left, None):
                formula = self._formula(left, scope)
            case _ if self._sizes.outermost(node) and (long := self._sums.formula(node, scope)):
                formula = _within_limits(long)
            case tree.Statement(left, right) if right:
                formula = self._formula(left, scope) - self._formula(right, scope)
            case tree.Sum(terms):
                signed = []
                for sign, term in terms:
                    signed.append((sign, self._formula(term, scope)))
                formula = linear(signed)
            case tree.Product(factors):
                powers: list[tuple[Expr, int]] = []
                for part, exponent in factors:
                    factor = self._formula(part, scope)
                    powers.append((settle(factor) if powers and not factor.variables else factor, exponent))
                formula = _within_limits(product(powers))
            case tree.Power(base, raised):
                formula = _within_limits(
                    self._power(self._formula(base, scope), self._formula(raised, scope))
                )
            case tree.Call(_, args) if is_draw(node):
                formula = self.draws.formula(
                    self._symbols.in_hand, node, [self._formula(x, scope) for x in args]
                )
            case tree.Call(name, args) if name in ROUNDING:
                formula = rounded(name, [self._formula(arg, scope) for arg in args])
            case tree.Call(name, args):
                if name not in self._functions:
                    raise _no_function(name)
                formula = within_range(self._call(name, args, partial(self._formula, scope=scope)))
            case _:
                raise Misread(f"has {quoted(node.place)} where a number is needed; write it out")
        if is_shared:
            self._known[key] = formula
        return formula

    # What differs in a complex problem.
    unknown, _power, _call = staticmethod(variable), staticmethod(power), staticmethod(called)

    def real_parts(self, formula: Expr) -> list[Expr]:
        return [formula]

    def _name(self, name: str) -> Expr:
        if self._symbols.has(name):
            return self._symbols.value(name)
        if self._symbols.is_indexed(name):
            raise Misread(f"has {name} without an index; write one, as in {name}[i] or {name}[1]")
        declared = self._symbols.names
        if self._has_families and name in ("i", "j", "k"):
            raise Misread(f"has the index {quoted(name)} without its range; add one, as in for {name} = 1..n")
        if name.lower() not in ("pi", "π", "e"):
            raise unknown_name(name, declared, CALLABLE)
        if twins := [other for other in declared if other.lower() == name.lower()]:
            raise Misread(
                f"has {quoted(name)}, which could be a constant or a slip for {quoted(twins[0])}; "
                f"for the constant write {'exp(1)' if name.lower() == 'e' else 'acos(-1)'}"
            )
        return call("exp", ONE) if name.lower() == "e" else PI


@contextmanager
def _shallow() -> Iterator[None]:
    try:
        yield
    except RecursionError:  # parameters inside each other, each of them deep
        raise Misread(f"is nested more than {limits.NESTING} deep; use fewer brackets") from None


def _no_function(name: str) -> Misread:
    if name.lower() in ("sum", "prod"):
        return Misread(f"has {name}(…) without a range; write it as in {name.lower()}(x[j] for j = 1..n)")
    return unknown_function(name, CALLABLE)


def _within_limits(formula: Expr) -> Expr:
    if formula.op != "sum" or len(formula.args) == 1:
        for _, term in terms_of(formula):
            if any(abs(k) > limits.EXPONENT for _, k in factors_of(term)):
                raise Undefined(f"has an exponent beyond ±{limits.EXPONENT}; use a smaller power")
    return within_range(formula)
