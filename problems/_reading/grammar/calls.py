"""The part of the grammar that starts with a name: a value, a member of a family, or a call."""

from abc import ABC, abstractmethod
from dataclasses import replace

from ..text.latex import GREEK
from ..text.tokens import CLOSING, Misread, Token, two_readings
from . import dialects
from .cursor import Cursor
from .products import check_end_of_argument
from .spellings import Group, WrittenCall, of, over, times, translated, whole
from .tree import Call, Indexed, Name, Node, Number, Power, printed
from .vocabulary import ELEMENTARY, is_constant, spelling, without_argument


class NameGrammar(ABC):
    at: Cursor

    @abstractmethod
    def _signed(self) -> Node: ...

    @abstractmethod
    def _atom(self) -> Node: ...

    @abstractmethod
    def _group(self, *, in_call: bool) -> Group:
        """What stands in the bracket that was just opened."""

    def _named(self) -> Node:
        at, token = self.at, self.at.last
        name, declared = token.text, at.vocabulary.declared_as(token.text)
        if name in at.vocabulary.arguments:
            return self._argument(declared)
        is_member = declared in at.vocabulary.indexed and at.next.kind == "["
        if at.vocabulary.is_function(name) and not is_member and self._is_call(name, declared):
            return self._call(token)
        return self._value(declared)

    def _argument(self, declared: str | None) -> Node:
        """Of a pasted function. It hides any constant or function of its name, and is no other argument."""
        at, name = self.at, self.at.last.text
        vocabulary, member = at.vocabulary, None if declared else self._member()
        is_unit = name == "I" and at.home and at.home.is_complex
        if is_unit or not (declared or member):
            raise dialects.argument_without_value(name)
        if (meant := declared or member) != name and meant in vocabulary.arguments:
            raise Misread(f"has the arguments {name} and {meant}, which would share a name here; rename one")
        if not (member or declared in vocabulary.indexed) and self._is_call(name, declared):
            raise two_readings(f"{name}(…)", f"the function {name}", "a use of the argument of that name")
        value = self._value(declared)
        is_hidden = vocabulary.is_function(name) and at.last.kind in CLOSING.values()
        return dialects.entry_of_argument(at, name, value) if is_hidden else value

    def _member(self) -> str | None:
        """The variable x1, where (1) or [1] follows the name x."""
        at, bracket = self.at, self.at.next.kind
        is_numbered = bracket in ("(", "[") and at.ahead(1).text.isdigit() and at.ahead(2).kind in ")]"
        return at.vocabulary.member(at.last.text, at.ahead(1).text, bracket) if is_numbered else None

    def _value(self, declared: str | None) -> Node:
        at, token = self.at, self.at.last
        vocabulary, name, bracket = at.vocabulary, token.text, at.next.kind
        if not declared and (member := self._member()):
            self._atom()
            return Name(member, place=at.since(token.start))
        is_family = declared in vocabulary.indexed
        is_entry = bracket == "(" and is_family and declared not in vocabulary.plain
        is_mathematica = len(name) > 2 and name.isalpha() and name[0].isupper() and name not in GREEK
        if is_entry or (bracket == "[" and (declared or not (is_constant(name) or is_mathematica))):
            at.take(bracket)
            indices = self._group(in_call=False).items
            if not is_entry and not at.gap and at.take("["):  # a[i][j]
                indices += self._group(in_call=False).items
            return Indexed(declared or name, indices, place=at.since(token.start))
        if not declared and is_constant(plain := name.rpartition(".")[2]):
            return replace(self._constant(name, plain), place=at.since(token.start))
        if not declared and at.take("(", "["):
            return Call(name, self._group(in_call=False).items, place=at.since(token.start))
        return Name(declared or name, place=at.since(token.start))

    def _constant(self, name: str, plain: str) -> Node:
        if name == plain and not name.startswith("M_"):
            is_declared = name == "π" and self.at.is_latex and "pi" in self.at.vocabulary.plain
            return Name("pi") if is_declared else self._pi() if name == "π" else Name(name)
        dialects.check_constant(self.at, name)
        return of("exp", whole(1)) if plain.lower().endswith("e") else self._pi()

    def _pi(self) -> Node:
        taken = {name.lower() for name in self.at.vocabulary.plain if len(name) <= 2}
        free = [name for name in ("pi", "π") if name not in taken]
        return Name(free[0]) if free else of("acos", whole(-1))

    def _is_call(self, name: str, declared: str | None) -> bool:
        """For the name of a function, which may also be declared."""
        at = self.at
        if not declared:
            is_raised = at.next.kind == "^" and any(at.ahead(k).kind in CLOSING for k in (2, 4))
            return at.next.kind in CLOSING or is_raised or bool(ELEMENTARY.fullmatch(name.lower()))
        if name.lower() not in at.vocabulary.functions or at.next.kind not in ("(", "["):
            return False
        if name in GREEK and at.next.kind == "(":
            other = next(form for form in (name.title(), name.upper(), name.lower()) if form != name)
            raise two_readings(f"{name}(…)", f"the product {name}*(…)", f"the function {other}(…)")
        return True

    def _call(self, token: Token) -> Node:
        """sin(x), sin^2(x), sin x, or log_2 x."""
        at, name = self.at, token.text
        base = self._base(name)
        exponent = self._exponent(name) if at.take("^") else None
        bracket = at.next.kind

        def applied(group: Node) -> Node:
            group = group if isinstance(group, Group) else Group((group,))
            call = WrittenCall("log" if base else name, bracket, at.is_typeset, self._pi())
            node = dialects.called_at_home(
                at, call, group.items, translated(call, group), at.since(token.start)
            )
            node = over(node, of("log", base)) if base else node
            return Power(node, exponent) if exponent else node

        if at.take(*CLOSING):
            is_bare = bracket == "{" and at.next.kind != "("
            group = self._group(in_call=True)
            if name == "sqrt" and bracket == "[" and at.next.kind in CLOSING:
                raise two_readings("sqrt[n](x)", "sqrt(n)*x", "x^(1/n)")
            if is_bare and at.next.kind == "^":
                raise two_readings(f"{name}{{x}}^2", f"{name}(x)^2", f"{name}(x^2)")
            node = applied(group.items[0] if bracket == "{" and len(group.items) == 1 else group)
        elif at.at_operand and ELEMENTARY.fullmatch(name.lower()) and "\n" not in at.gap:
            arg = self._bare_argument(name)
            check_end_of_argument(at, token.start, applied, arg, self._signed)
            node = applied(arg)
        else:
            raise without_argument(name)
        return node if isinstance(node, Number) else replace(node, place=at.since(token.start))

    def _base(self, name: str) -> Node | None:
        """Of log_2, log_b, or Maple's log[2](x)."""
        at = self.at
        if name.lower().startswith("log_") and name.lower() != "log_gamma":
            base = name[4:]
            if base.isascii() and base.isdigit() and len(base) < 10:
                return whole(int(base))
            return Name(at.vocabulary.declared_as(base) or base)
        if name == "log" and at.next.kind == "[":
            close = next((k for k in range(2, 12) if at.ahead(k).kind == "]"), 0)
            if close and at.ahead(close + 1).kind in ("(", "{", "name"):
                return self._atom()
        return None

    def _exponent(self, name: str) -> Node:
        at = self.at
        exponent = None if at.next.kind == "-" else self._atom()
        if exponent is None or printed(exponent).startswith("-"):
            if exponent and printed(exponent) != "-1":
                raise Misread(f"has a negative power before the argument of {name}; write {name}(x)^-2")
            inverse = f"a{name}(x)" if f"a{name.lower()}" in at.vocabulary.functions else "its inverse"
            raise two_readings(f"{name}^-1(x)", inverse, f"1/{name}(x)")
        return exponent

    def _bare_argument(self, name: str) -> Node:
        """One factor, after any number and π: sin 2πx."""
        at, factors = self.at, [self._signed()]
        while name != "sqrt" and at.next.kind == "name" and at.at_operand and not at.is_function(at.next):
            if not ((isinstance(factors[-1], Number) and not at.gap) or spelling(at.last.text) == "pi"):
                break
            factors.append(self._signed())
        return times(*factors) if len(factors) > 1 else factors[0]
