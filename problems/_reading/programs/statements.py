r"""From the text of a function to its statements, by one grammar for all languages.

statement  = "def" name arguments block | "function" [targets "="] name arguments block
           | "for" targets ("in" | "=") expression block | "if" expression block {"elif" …} ["else" block]
           | "return" [expressions] | "break" | "continue" | "import" … | ("variable" | "function") names
           | {expressions ("=" | "<-" | "+=" | …)} expressions
block      = statements "end" | "{" statements "}" | statement
expression = operand {operator operand}, by `_BINDINGS`
operand    = {"-" | "not"} atom {"(" items ")" | "[" items "]" | "." name | "'"}
atom       = number | name | text | "(" items ")" | "[" items "]" | a function without a name

A statement that cannot be read is kept with its cause, which is an error only if the function needs it.
"""

from itertools import islice, pairwise
from typing import Any, NamedTuple

from ..._input import limits
from ..text.tokens import Misread, literal
from .languages import BERTINI, JULIA, MATLAB, PYTHON, Language, R
from .scanning import UPDATES, Scanner, nesting_of

Form = tuple[Any, ...]
"""An expression: its kind, and its parts."""


class Statement(NamedTuple):
    line: int
    kind: str
    parts: tuple[Any, ...] = ()


class Function(NamedTuple):
    name: str
    arguments: dict[str, Form | None]
    """With their defaults."""
    body: list[Statement]
    results: tuple[str, ...] = ()
    """The variables whose last values it returns."""


_CHOICE, _OR, _AND, _NOT, _RELATION, _BAR, _RANGE, _SUM, _PRODUCT, _SPECIAL, _SEQUENCE, _SIGN, _POWER = range(
    13
)
_BINDINGS = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _RELATION),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys(("*", "/", "\\", "@", "%", "//", "div"), _PRODUCT),
    "^": _POWER,
}
_OWN_BINDINGS = {
    PYTHON: {"|": _BAR, "&": _RANGE},
    MATLAB: {"|": _OR, "&": _AND, ":": _RANGE},
    JULIA: {"|": _SUM, "&": _PRODUCT, ":": _RANGE, "//": _SPECIAL},
    R: {"|": _OR, "&": _AND, ":": _SEQUENCE, **dict.fromkeys(("@", "%", "//"), _SPECIAL)},
    BERTINI: {},
}
_SKIPPED = ("using", "pass", "global", "assert", "clear", "clc", "close", "format", "hold", "arguments")
_DECLARATIONS = ("variable", "variable_group", "function", "constant", "subfunction")
_WITH_BLOCKS = ("try", "switch", "struct", "with", "class", "repeat", "match")


def statements_of(text: str, language: Language) -> list[Statement]:
    return _Grammar(text, language).statements("eof")


class _Grammar(Scanner):
    # Statements.

    def statements(self, *ends: str) -> list[Statement]:
        found: list[Statement] = []
        while True:
            self._skip("\n", ";", ",")
            if self._ahead().kind in (*ends, "eof"):
                return found
            found += self._or_unread()

    def _or_unread(self) -> list[Statement]:
        start, line = self._place, self._ahead().line
        try:
            found = self._statement(line)
            is_closed = self._tokens[self._place - 1].kind in ("\n", "}", ";")
            if not (is_closed or self._ahead().kind in ("end", "else", "elif", "}", ")", "function")):
                self._expect("\n", ";", ",", "eof")
            return found
        except Misread as fault:
            line = self._tokens[min(self._place, len(self._tokens) - 2)].line
            self._place = max(self._place, start + 1)
            self._skip_statement(start)
            names = {token.text for token in self._tokens[start : self._place] if token.kind == "name"}
            return [Statement(line, "unread", (str(fault), self._tokens[start].text, names))]

    def _skip_statement(self, start: int) -> None:
        depth = sum(map(nesting_of, self._tokens[start : self._place]))
        while (token := self._ahead()).kind != "eof" and depth + nesting_of(token) >= 0:
            if depth == 0 and token.kind in ("\n", ";"):
                return
            depth, self._place = depth + nesting_of(token), self._place + 1

    def _block(self, *, is_function: bool = False) -> list[Statement]:
        """With `end`, that and an `else` are left."""
        with self._inside():
            if self._language.blocks == "end":
                is_open = is_function and self._language is MATLAB and not self._closes_functions()
                return self.statements("end", "else", "elif", *["function"] * is_open)
            if self._language is PYTHON:
                self._expect(":")
                if self._ahead().kind != "\n":
                    found = self._or_unread()
                    while self._tokens[self._place - 1].kind == ";" and self._ahead().kind != "\n":
                        found += self._or_unread()
                    return found
            self._skip("\n")
            if not self._take("{"):
                return self._statement(self._ahead().line)
            found = self.statements("}")
            self._expect("}")
            return found

    def _closes_functions(self) -> bool:
        """In a MATLAB file either all functions have an `end`, or none has."""
        kinds = [token.kind for token in self._tokens]
        ends = sum(a in ("\n", ";", ",") and b == "end" for a, b in pairwise(kinds))
        return ends > sum(map(kinds.count, ("for", "if", "while")))

    def _closed_block(self, *, is_function: bool = False) -> list[Statement]:
        found = self._block(is_function=is_function)
        self._take(*["end"] * (self._language.blocks == "end"))
        return found

    def _statement(self, line: int) -> list[Statement]:
        language = self._language
        if language is BERTINI and self._ahead(1).kind == "name":
            return self._declaration(line)
        if language.blocks == "end" and self._word("begin", "let"):
            return self._closed_block()
        if language is JULIA:
            self._word("const", "local")
        if (language is PYTHON and self._word("def")) or (language is not R and self._take("function")):
            function = self._definition()
            return [Statement(line, "assign", ([("name", function.name)], ("function", function)))]
        if self._take("for"):
            return [self._loop(line)]
        if self._take("if"):
            return [self._branches(line)]
        if self._take("return"):
            is_bare = self._ahead().kind in ("\n", ";", "end", "}", "eof")
            return [Statement(line, "return", (None if is_bare else self._expressions(),))]
        if word := self._word(*language.leaves_loops):
            return [Statement(line, "break" if word.text == "break" else "continue")]
        if language is PYTHON and self._word("import", "from"):
            return self._imports(line)
        if self._ahead(1).kind != "(" and (
            self._word(*_SKIPPED) or self._take(*["@"] * (language is PYTHON))
        ):
            self._skip_statement(self._place)
            return []
        if word := self._take("while") or self._word(*_WITH_BLOCKS * (self._ahead(1).kind != "(")):
            return self._other_block(line, word.text)
        return [self._assignment(line)]

    def _other_block(self, line: int, word: str) -> list[Statement]:
        start = self._place
        self._skip_statement(start)
        if self._language.blocks == "end":
            self._closed_block()
        elif self._ahead(1).kind == "{":
            self._place += 2
            self.statements("}")
            self._take("}")
        names = {token.text for token in self._tokens[start : self._place] if token.kind == "name"}
        cause = f"begins with {word}, which has no counterpart in a formula; write the function without it"
        if word in ("while", "repeat"):
            cause = f"is a {word} loop, which has no fixed bounds; write a for loop with a number of rounds"
        return [Statement(line, "unread", (cause, word, names))]

    def _declaration(self, line: int) -> list[Statement]:
        if (word := self._ahead().text) not in _DECLARATIONS:
            raise Misread(
                f"declares a {word}, which only a homotopy has; keep variable_group, function and constant"
            )
        self._place += 1
        names = [self._expect("name").text]
        while self._take(","):
            names.append(self._expect("name").text)
        return [Statement(line, "declare", (word.removesuffix("_group"), names))]

    def _imports(self, line: int) -> list[Statement]:
        is_from = self._tokens[self._place - 1].text == "from"
        module = self._expect("name").text + "." if is_from else ""
        self._place += is_from
        found = []
        self._take("(")
        while token := self._take("name", "*"):
            name = self._expect("name").text if self._word("as") else token.text
            found.append(Statement(line, "import", (name, module + token.text)))
            self._take(",")
        self._take(")")
        return found

    def _definition(self) -> Function:
        results = []
        if self._take("["):
            while token := self._take("name", "!", ","):
                results += [token.text] * (token.kind != ",")
            self._expect("]")
            self._expect("=")
        elif self._ahead(1).kind == "=":
            results = [self._expect("name").text]
            self._expect("=")
        name = self._expect("name").text
        arguments = self._arguments(")") if self._take("(") else {}
        self._skip_type("::", "->", until=(":", "\n", ";"))
        if self._ahead().text == "where":
            self._skip_statement(self._place)
        return self._function(name, arguments, self._closed_block(is_function=True), tuple(results))

    def _function(self, name: str, arguments: Any, body: list[Statement], results: Any = ()) -> Function:
        return Function(name, arguments, _returning(body) if self._language.returns_last else body, results)

    def _arguments(self, closing: str) -> dict[str, Form | None]:
        found: dict[str, Form | None] = {}
        with self._inside():
            while not self._take(closing):
                if self._take(",", ";", "/"):
                    continue
                if self._take("*", "^"):  # *args, which stay empty
                    self._take("name")
                    continue
                name = self._expect("name", "!").text
                self._skip_type("::", *[":"] * (closing == ")"), until=(",", ";", "=", ")"))
                found[name if name not in found else f"{name}{len(found)}"] = (
                    self._expression() if self._take("=") else None
                )
        return found

    def _skip_type(self, *marks: str, until: tuple[str, ...]) -> None:
        depth, is_typed = 0, self._take(*marks)
        while is_typed and (kind := self._ahead().kind) != "eof" and (depth or kind not in until):
            depth, self._place = depth + nesting_of(self._ahead()), self._place + 1

    def _loop(self, line: int) -> Statement:
        is_bracketed = (
            self._language.blocks != "indentation" and self._ahead(2).kind != "," and self._take("(")
        )
        heads = [self._over()]
        while self._language is JULIA and self._take(","):
            heads.append(self._over())
        if is_bracketed:
            self._expect(")")
        body = self._closed_block()
        for target, values in reversed(heads):
            body = [Statement(line, "for", (target, values, body))]
        return body[0]

    def _over(self) -> tuple[Form, Form]:
        targets = [self._operand()]
        while self._take(","):
            targets.append(self._operand())
        self._expect("in", "=")
        return ("tuple", targets) if targets[1:] else targets[0], self._expression(_OR)

    def _branches(self, line: int) -> Statement:
        condition = self._atom() if self._language is R else self._expression()
        yes, place = self._block(), self._place
        self._skip("\n")
        if token := self._take("elif"):
            with self._inside():
                return Statement(line, "if", (condition, yes, [self._branches(token.line)]))
        if self._take("else"):
            return Statement(line, "if", (condition, yes, self._closed_block()))
        if not (self._language.blocks == "end" and self._take("end")):
            self._place = place
        return Statement(line, "if", (condition, yes, []))

    def _assignment(self, line: int) -> Statement:
        is_dotted = self._take("@.")
        sides = [self._expressions()]
        self._skip_type("::", *[":"] * (self._language is PYTHON), until=("=", "\n"))
        if update := self._take(".=", *UPDATES):
            self._skip("\n")
            value = self._expressions()
            value = ("dotted", value) if is_dotted else value
            return Statement(line, "update", (sides[0], UPDATES.get(update.kind, ""), value))
        while self._take(*self._language.assignments):
            self._skip("\n")
            if self._language is JULIA and sides[-1][0] == "call":  # f(x) = …
                return self._short_definition(line, sides[-1])
            sides.append(self._expressions())
        if self._language is R and self._take("->"):
            sides.insert(0, self._operand())
        *targets, value = sides
        if is_dotted and len(targets) == 1:
            return Statement(line, "update", (targets[0], "", ("dotted", value)))
        value = ("dotted", value) if is_dotted else value
        return (
            Statement(line, "assign", (targets, value)) if targets else Statement(line, "evaluate", (value,))
        )

    def _short_definition(self, line: int, head: Form) -> Statement:
        _, name, args, keywords = head
        if name[0] != "name" or any(arg[0] != "name" for arg in args):
            raise Misread("assigns to a call; in Julia, an entry is written with square brackets")
        with self._inside():
            body = self._body(line, may_assign=True)
        function = self._function(name[1], dict.fromkeys(x[1] for x in args) | keywords, body)
        return Statement(line, "assign", ([name], ("function", function)))

    def _body(self, line: int, *, may_assign: bool = False) -> list[Statement]:
        """Of a function that has no block of its own."""
        if self._language is JULIA and self._word("begin"):
            return self._closed_block()
        if self._language is JULIA and self._ahead().kind == "(" and self._holds_statements():
            self._place += 1
            found = self.statements(")")
            self._expect(")")
            return found
        return [self._assignment(line) if may_assign else Statement(line, "return", (self._expression(),))]

    def _holds_statements(self) -> bool:
        """Of the bracket that comes next, as in (a = 1; a + x)."""
        depth = 0
        for token in islice(self._tokens, self._place, None):
            depth += nesting_of(token)
            if depth == 0 or (depth == 1 and token.kind in (";", "=")):
                break
        return depth > 0

    # Expressions.

    def _expressions(self) -> Form:
        items = [self._expression()]
        if self._language.shares_arrays and self._ahead().kind == ",":
            while self._take(",") and self._ahead().kind not in ("=", "\n"):
                items.append(self._expression())
            return ("tuple", items)
        return items[0]

    def _expression(self, least: int = _CHOICE) -> Form:
        with self._inside(self._spaces_separate, self._is_in_choice):
            form = self._signed()
            while (binding := self._binding()) is not None and binding >= least:
                form = self._operation(form, binding)
            if least == _CHOICE and self._language is PYTHON and self._take("if"):
                condition = self._expression(_OR)
                self._expect("else")
                return ("choice", condition, form, self._expression())
            if least == _CHOICE and self._take("?"):
                self._skip("\n")
                with self._inside(is_choice=True):
                    yes = self._expression()
                self._expect(":")
                self._skip("\n")
                return ("choice", form, yes, self._expression())
            return form

    def _binding(self) -> int | None:
        """Of the next token, if it is an operator here. In [a -b] it is not."""
        token = self._ahead()
        is_sign = self._spaces_separate and token.kind in "+-" and not self._ahead(1).is_spaced
        if token.is_spaced and (is_sign or (self._is_in_choice and token.kind == ":")):
            return None
        return _OWN_BINDINGS[self._language].get(sign := token.kind.removeprefix("."), _BINDINGS.get(sign))

    def _operation(self, left: Form, binding: int) -> Form:
        """All the operators of one binding that follow each other."""
        signs, operands = [], [left]
        while self._binding() == binding:
            signs.append(self._expect(self._ahead().kind).kind)
            self._skip("\n")
            if binding != _POWER:
                operands.append(self._expression(binding + 1))
            else:
                operands.append(
                    self._expression(_SIGN) if self._language.powers == "right" else self._exponent()
                )
        if binding == _RELATION and signs[1:] and not self._language.has_chains:
            raise Misread(
                f"has a chain such as a < b < c, which is (a < b) < c in {self._language.name}; write "
                "a < b && b < c"
            )
        return (
            "range" if signs[0] == ":" else "chain" if binding == _RELATION else "operation",
            signs,
            operands,
        )

    def _exponent(self) -> Form:
        if sign := self._take("-", "+"):
            with self._inside(self._spaces_separate):
                return ("sign", sign.kind, self._exponent())
        return self._operand()

    def _signed(self) -> Form:
        if sign := self._take("-", "+", ".-"):
            return ("sign", sign.kind[-1], self._expression(_SIGN))
        if sign := self._take("not", "!"):
            return (
                "sign",
                "not",
                self._expression(_NOT if sign.kind == "not" or self._language is R else _SIGN),
            )
        if self._take("√"):
            return ("call", ("name", "sqrt"), [self._expression(_SIGN)], {})
        if self._take("@."):
            return ("dotted", self._expression())
        form, token = self._operand(), self._ahead()
        is_coefficient = self._tokens[self._place - 1].kind in ("number", ")") and not token.is_spaced
        if self._language is JULIA and is_coefficient and token.kind in ("name", "(", "√"):  # 2x
            return ("operation", [".*"], [form, self._expression(_POWER)])
        return form

    def _operand(self) -> Form:
        form = self._atom()
        for _ in range(limits.NESTING):
            token = self._ahead()
            if form[0] in ("number", "function") or (token.is_spaced and self._spaces_separate):
                break
            if self._take("'"):
                form = ("attribute", form, "T")
            elif self._take("("):
                form = ("call", form, *self._items(")"))
            elif self._take("["):
                form = ("index", form, self._items("]")[0])
            elif token.kind == "{" and self._language is JULIA:  # the parameters of a type
                self._place += 1
                self._items("}")
            elif token.kind == "." and self._ahead(1).kind == "(":
                self._place += 2
                form = ("broadcast", form, *self._items(")"))
            elif self._take("."):
                for name in self._expect("name").text.split("."):
                    form = ("attribute", form, name)
            else:
                break
        return form

    def _atom(self) -> Form:
        language, line = self._language, self._ahead().line
        if token := self._take("number"):
            digits, unit = literal(token.text.replace("_", ""))
            suffix = "" if self._ahead().is_spaced or language is JULIA else self._ahead().text
            self._place += suffix in ("i", "j", "L")
            return ("number", digits * unit, suffix in ("i", "j"))
        if language is PYTHON and self._word("lambda"):
            return ("function", self._function("", self._arguments(":"), self._body(line)))
        if self._take("@", "function", "\\"):
            if language is MATLAB and (token := self._take("name")):
                return ("name", token.text)
            self._expect("(")
            arguments = self._arguments(")")
            return (
                "function",
                self._function("", arguments, self._block() if language is R else self._body(line)),
            )
        if language is R and self._take("if"):
            with self._inside():
                return ("call", ("function", self._function("", {}, [self._branches(line)])), [], {})
        if token := self._take("text"):
            return ("text", token.text.strip("'\""))
        if self._take("["):
            return self._matrix() if language.has_matrices else ("list", self._items("]")[0])
        if self._ahead().text == "{" and language is PYTHON:
            return self._dictionary()
        if self._take("("):
            is_named = self._ahead().kind == ";"
            items, keywords = self._items(")")
            if keywords or is_named:
                raise Misread("has a tuple with names; give each of its values a variable of its own")
            is_tuple = len(items) != 1 or self._tokens[self._place - 2].kind == ","
            form: Form = ("tuple", items) if is_tuple else ("bracket", items[0])
        else:
            form = ("name", self._expect("name", "end").text)
            items = [form]
        if language is JULIA and all(item[0] == "name" for item in items) and self._take("->"):
            with self._inside():
                return ("function", self._function("", dict.fromkeys(x[1] for x in items), self._body(line)))
        return form

    def _dictionary(self) -> Form:
        entries = {}
        self._expect("{")
        while not self._take("}"):
            key, _ = self._expect("text").text.strip("'\""), self._expect(":")
            entries[key] = self._expression()
            self._take(",")
        return ("dictionary", entries)

    def _items(self, closing: str) -> tuple[list[Form], dict[str, Form]]:
        items, keywords = [], {}
        with self._inside():
            while not self._take(closing):
                if self._take("\n") or (self._language is JULIA and self._take(";")):
                    continue
                if self._ahead().kind == "name" and self._ahead(1).kind == "=":
                    name, _ = self._expect("name").text, self._expect("=")
                    keywords[name] = self._expression()
                else:
                    items.append(self._item(closing))
                self._skip("\n")
                if self._ahead().kind not in (closing, ";"):
                    self._expect(",")
        return items, keywords

    def _item(self, closing: str) -> Form:
        if self._language is PYTHON and self._take("*"):
            return ("spread", self._expression())
        ends = (":", ",", closing)
        parts = [None if self._ahead().kind in ends else self._expression()]
        while self._take(":"):
            parts.append(None if self._ahead().kind in ends else self._expression())
        self._skip_type("::", until=(",", ";", "=", closing))
        if len(parts) > 3:
            raise Misread("has more than two colons in an index; write first:last:step")
        return ("slice", *parts) if parts[1:] or not parts[0] else self._comprehension(parts[0])

    def _comprehension(self, body: Form) -> Form:
        """`body` itself, if no `for` follows. Julia's `for i = …, j = …` makes a matrix."""
        clauses: list[Form] = []
        while self._ahead().kind == "for" or (clauses and self._ahead().kind == "if"):
            if self._take("if"):
                clauses.append(("if", self._expression(_OR)))
                continue
            self._expect("for")
            clauses.append(("for", *self._over()))
            while self._language is JULIA and self._ahead(2).kind in ("in", "=") and self._take(","):
                clauses.append(("axis", *self._over()))
        return ("comprehension", body, clauses) if clauses else body

    def _matrix(self) -> Form:
        """[a b; c d]. In Julia, commas make a vector."""
        rows: list[list[Form]] = [[]]
        has_commas = False
        with self._inside(spaces_separate=True):
            while not self._take("]"):
                if self._take(";", "\n"):
                    rows.append([])
                elif self._take(","):
                    has_commas = True
                    self._skip(*["\n"] * (self._language is JULIA))
                else:
                    is_unused = self._ahead().kind == "!" and self._ahead(1).kind in ",]" and self._take("!")
                    rows[-1].append(("name", "~") if is_unused else self._comprehension(self._expression()))
        if self._language is JULIA and (has_commas or [len(row) for row in rows] == [1]):
            return ("list", [item for row in rows for item in row])
        return ("matrix", [row for row in rows if row])


def _returning(body: list[Statement]) -> list[Statement]:
    """With a `return` of the last statement's value."""
    match body[-1:]:
        case [Statement(line, "evaluate", parts)]:
            return [*body[:-1], Statement(line, "return", parts)]
        case [Statement(line, "assign", ([("name", _) as target, *_], _))]:
            return [*body, Statement(line, "return", (target,))]
        case [Statement(line, "if", (condition, yes, no))]:
            return [*body[:-1], Statement(line, "if", (condition, _returning(yes), _returning(no)))]
    return body
