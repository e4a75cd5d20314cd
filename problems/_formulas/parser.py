"""Reads formulas. The text is data: only the names listed here mean anything, and nothing is executed.

equation = sum ["=" sum]
sum      = term {("+" | "-") term}
term     = signed {("*" | "/") signed}
signed   = {"+" | "-"} atom ["^" signed]
atom     = number | name | function "(" sum ")" | "(" sum ")" | "√" atom
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from .._input import limits
from .._input.wording import near_miss, quoted
from .._reading.tokens import Misread, Token, literal, tokens
from .calls import call, power
from .constants import settle
from .expression import ONE, PI, Expr, Undefined, factors_of, linear, number, product, terms_of, variable
from .functions import FUNCTIONS

_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    **{name: partial(call, name) for name in FUNCTIONS},
    **{f"arc{name}": partial(call, f"a{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"ar{name}": partial(call, f"a{name}") for name in ("sinh", "cosh", "tanh")},
    "ln": partial(call, "log"),
    "log2": lambda x: call("log", x) / call("log", number(2)),
    "log10": lambda x: call("log", x) / call("log", number(10)),
    "sec": lambda x: 1 / call("cos", x),
    "csc": lambda x: 1 / call("sin", x),
    "cot": lambda x: call("cos", x) / call("sin", x),
    "sech": lambda x: 1 / call("cosh", x),
    "csch": lambda x: 1 / call("sinh", x),
    "coth": lambda x: 1 / call("tanh", x),
    "erfc": lambda x: 1 - call("erf", x),
    "pow": power,
}
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class Parser:
    """Reads the formulas of one problem. Its variables and parameters hide constants of the same name."""

    def __init__(self, variables: Sequence[str], parameters: Mapping[str, str]) -> None:
        self._names = {name: variable(index) for index, name in enumerate(variables)}
        self._parameters = parameters
        self._unfinished: list[str] = []
        self._tokens: list[Token] = []  # those left, last first
        self._last = Token("end", "")
        self._depth, self._allowed = 0, limits.TOKENS

    def equation(self, text: str) -> Expr:
        """The left side minus the right."""
        return self._read(text, is_equation=True)

    def constant(self, text: str) -> Expr:
        formula = self._read(text)
        if formula.variables:
            raise Misread("depends on a variable; give a constant such as 0.5, 1/3 or sqrt(2)")
        return settle(formula)

    def bind(self, name: str, value: Expr) -> None:
        """Gives a parameter another value than its text. It must not have been used yet."""
        self._names[name] = value

    def parameter(self, name: str) -> Expr:
        if name not in self._names:
            if name in self._unfinished:
                raise Misread(f"defines {quoted(name)} by itself; give it a value")
            self._unfinished.append(name)
            self._names[name] = self._read(self._parameters[name])
            self._unfinished.pop()
        return self._names[name]

    def _read(self, text: str, *, is_equation: bool = False) -> Expr:
        outer = self._tokens, self._last
        self._tokens, self._last = tokens(text, self._allowed)[::-1], Token("end", "")
        self._allowed -= len(self._tokens)
        if len(self._tokens) == 1:
            raise Misread("is empty; write a formula")
        formula = self._sum()
        if is_equation and self._take("="):
            formula -= self._sum()
        self._expect("end")
        self._tokens, self._last = outer
        return formula

    def _take(self, *kinds: str) -> bool:
        if self._tokens[-1].kind not in kinds:
            return False
        self._last = self._tokens.pop()
        return True

    def _expect(self, kind: str) -> None:
        found = self._tokens[-1]
        if self._take(kind):
            return
        if found.kind == "end":
            raise Misread(f"leaves a bracket open; add the missing {quoted(kind)}")
        if found.kind in _CLOSING.values():
            raise Misread(f"has a {quoted(found.text)} that matches no opening bracket; pair the brackets")
        if found.kind == "=":
            raise Misread("has an '=' out of place; only an equation may have one, between its two sides")
        if found.kind == ",":
            raise Misread("has a comma; write decimals with a point, and each formula as a string of its own")
        raise Misread(
            f"has no operator between {quoted(self._last.text)} and {quoted(found.text)}; "
            "write every product with *, as in 2*x"
        )

    def _sum(self) -> Expr:
        terms = [(1, self._term())]
        while self._take("+", "-"):
            terms.append((1 if self._last.kind == "+" else -1, self._term()))
        return linear(terms) if len(terms) > 1 else terms[0][1]

    def _term(self) -> Expr:
        factors = [(self._signed(), 1)]
        while self._take("*", "/"):
            exponent = 1 if self._last.kind == "*" else -1
            factor = self._signed()
            factors.append((factor if factor.variables else settle(factor), exponent))
        formula = product(factors) if len(factors) > 1 else factors[0][0]
        if formula.op != "sum" or len(formula.args) == 1:
            for _, term in terms_of(formula):
                if any(abs(k) > limits.EXPONENT for _, k in factors_of(term)):
                    raise Undefined(f"has an exponent beyond ±{limits.EXPONENT}; use a smaller power")
        return formula

    def _signed(self) -> Expr:
        if self._depth > limits.NESTING:
            raise Misread(f"is nested more than {limits.NESTING} deep; use fewer brackets")
        self._depth += 1
        negative = False
        while self._take("+", "-"):
            negative ^= self._last.kind == "-"
        formula = self._atom()
        if self._take("^"):
            formula = power(formula, self._signed())
        self._depth -= 1
        return -formula if negative else formula

    def _atom(self) -> Expr:
        if self._take("number"):
            digits, unit = literal(self._last.text)
            return number(digits * unit)
        if self._take(*_CLOSING):
            closing, formula = _CLOSING[self._last.kind], self._sum()
            self._expect(closing)
            return formula
        if self._take("√") and self._tokens[-1].kind != "√":
            return call("sqrt", self._atom())
        if not self._take("name"):
            found = self._tokens[-1]
            where = (
                f"after {quoted(self._last.text)}" if found.kind == "end" else f"before {quoted(found.text)}"
            )
            raise Misread(f"lacks a number or a name {where}; complete the formula")
        name = self._last.text
        if name.lower() not in _FUNCTIONS or not self._take("(", "["):
            return self._name(name)
        closing, args = _CLOSING[self._last.kind], [self._sum()]
        while self._take(","):
            args.append(self._sum())
        self._expect(closing)
        if name.lower() == "log" and len(args) == 2:
            raise Misread("gives log two arguments, whose order is ambiguous; write log(x)/log(base)")
        if len(args) != (2 if name.lower() == "pow" else 1):
            raise Misread(
                f"gives {name} the wrong number of arguments; write decimals with a point, not a comma"
            )
        return _FUNCTIONS[name.lower()](*args)

    def _name(self, name: str) -> Expr:
        known = name in self._names or name in self._parameters
        if self._tokens[-1].kind == "(" and not known and name.lower() not in ("pi", "π", "e"):
            meant = near_miss(name, _FUNCTIONS)
            advice = f"did you mean {meant}?" if meant else f"the functions are {', '.join(FUNCTIONS)}"
            raise Misread(f"calls the unknown function {quoted(name)}; {advice}")
        if known:
            return self.parameter(name)
        if name.lower() in _FUNCTIONS:
            raise Misread(f"has {name} without an argument in brackets; write {name}(x), or {name}(x)^2")
        declared = [*self._names, *self._parameters]
        if name.lower() in ("pi", "π", "e"):
            if twins := [other for other in declared if other.lower() == name.lower()]:
                raise Misread(
                    f"has {quoted(name)}, which could be a constant or a slip for {quoted(twins[0])}; "
                    f"for the constant write {'exp(1)' if name.lower() == 'e' else 'acos(-1)'}"
                )
            return call("exp", ONE) if name.lower() == "e" else PI
        if meant := near_miss(name, declared):
            advice = f"did you mean {quoted(meant)}?"
            if len(name) == 2 and all(letter in declared for letter in name):
                advice = f"did you mean {name[0]}*{name[1]}?"
        elif name in ("i", "I", "j"):
            advice = "declare it as a variable or parameter (only real problems are supported)"
        elif name.lower() in ("inf", "infinity", "nan", "oo"):
            advice = "give a finite number"
        else:
            advice = "declare it as a variable or parameter, and write every product with *"
        raise Misread(f"has the unknown name {quoted(name)}; {advice}")
