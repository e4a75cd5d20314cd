"""Exact reasons for a constant to be 0: a separation bound, and a normal form.

An algebraic number that is not 0 lies at least a known distance from 0, so an enclosure decides it. Any other
constant is multiplied out, with every elementary function written by exp and log on the complex numbers.
That gives a sum of products of powers, and it is 0 if the algebraic coefficient of each transcendental
product is. Every step is an identity, so an identity may be missed, but none is made up.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from math import ceil, factorial, floor, gcd, lcm, log2, pi, prod

import gmpy2
from flint import arb, fmpz

from ..._input.budget import Budget, OverBudget
from ..._numbers.arithmetic import Imprecise, size_in_bits
from ..._numbers.balls import precision
from ..._numbers.intervals import Interval
from ..expression import (
    ONE,
    PI,
    ZERO,
    Expr,
    Undefined,
    factors_of,
    node,
    number,
    product,
    terms_of,
    total,
    walk,
)
from ..functions import FUNCTIONS, Divided, divided

_WORK = 20_000  # products of two terms
_PRIMES = [p for p in range(2, 500) if gmpy2.is_prime(p)]
_HALF = Fraction(1, 2)
_ROOTS = {"sqrt": _HALF, "cbrt": Fraction(1, 3)}


def _call(function: str, x: Expr) -> Expr:
    return node("call", (x,), function)


def _radical(part: Expr) -> Fraction | None:
    """The exponent, if the part is a power with a fraction for it."""
    if part.op == "power":
        return part.args[1].data if part.args[1].op == "number" else None
    return _ROOTS.get(part.data) if part.op == "call" else None


def _turn(part: Expr) -> Fraction | None:
    """q, if the part is the sine or cosine of qπ."""
    if part.op != "call" or part.data not in ("sin", "cos"):
        return None
    (q, term), *others = terms_of(part.args[0])
    return Fraction(q) if term is PI and not others else None


def separation(constant: Expr, most: int) -> int | None:
    """b ≤ `most`, such that the constant is 0 or at least 2⁻ᵇ in size. None unless it is plainly algebraic.

    It is a quotient of algebraic integers whose conjugates are at most u and l in size. If the first is not
    0, its norm is at least 1, and so the constant is at least 1/(u^(D − 1)·l), where D bounds the degree
    (Burnikel, Funke, Mehlhorn, Schirra and Schmitt, "A separation bound for real algebraic expressions").
    """
    sizes: dict[Expr, tuple[float, float]] = {}  # log₂ of u and of l
    degree = 1

    def powered(base: Expr, k: int) -> tuple[float, float]:
        above, below = sizes[base][:: 1 if k > 0 else -1]
        return above * abs(k), below * abs(k)

    turns = {part: q for part in walk([constant]) if (q := _turn(part)) is not None}
    sizes |= dict.fromkeys(turns, (1, 1))  # twice a cosine is a sum of two roots of unity
    for part in walk([constant], turns.__contains__):
        if part.op in ("number", "sum"):
            terms = [(k, *sizes.get(x, (0, 0))) for k, x in terms_of(part)]
            common = lcm(*(k.denominator for k, _, _ in terms))
            below = sum(b for _, _, b in terms)
            largest = max(log2(abs(int(k * common)) or 1) + a - b for k, a, b in terms)
            sizes[part] = largest + below + log2(len(terms)), below + log2(common)
        elif part.op == "product":
            factors = [powered(base, k) for base, k in factors_of(part)]
            sizes[part] = sum(a for a, _ in factors), sum(b for _, b in factors)
        elif q := _radical(part):
            (above, below), k = powered(part.args[0], q.numerator), q.denominator
            if (degree := degree * k) > most:
                return None
            sizes[part] = (above + (k - 1) * below) / k, below
        else:
            return None
    if (n := lcm(*(q.denominator for q in turns.values()))) > most:
        return None
    degree *= int(fmpz(4 * n).euler_phi()) // 2  # the sines and cosines all lie in the field of cos(π/2n)
    above, below = sizes[constant]
    bits = 1.001 * ((degree - 1) * above + below) + 1  # the margin covers the rounding of these floats
    return ceil(bits) if bits <= most else None


def vanishes(constant: Expr, enclosed: Callable[[Expr], Interval], is_zero: Callable[[Expr], bool]) -> bool:
    """Whether an identity shows it.

    `enclosed` gives a rough enclosure, and `is_zero` decides an algebraic constant by its separation bound.
    """
    form = _NormalForm(enclosed, is_zero)
    try:
        return any(form.is_zero(form.of(x)) for x in _equivalents(constant, enclosed))
    except (OverBudget, RecursionError, Imprecise, Undefined):
        return False


def _equivalents(constant: Expr, enclosed: Callable[[Expr], Interval]) -> Iterator[Expr]:
    """Constants that are 0 only if this one is."""
    yield constant
    terms = list(terms_of(constant))
    unit = Fraction(gcd(*(k.numerator for k, _ in terms)), lcm(*(k.denominator for k, _ in terms)))
    if enclosed(constant / unit).magnitude < 1:  # these undo a sum of logarithms, or one of angles
        yield _call("expm1", constant / unit)
        yield _call("sin", constant / unit)
    for k, term in terms:
        if any(_radical(base) == _HALF for base, _ in factors_of(term)):
            if enclosed(conjugate := constant - 2 * k * term).sign:
                yield constant * conjugate
            break


@dataclass(eq=False)
class _Atom:
    """A number other than 0. Its powers are exp(q·L), for one logarithm L that is real if it is positive."""

    place: int  # after all that it is made of
    is_real: bool = True
    is_positive: bool = True
    prime: int = 0  # or −1, or a whole number without a small factor. Its exponent is kept in [0, 1).
    value: "_Sum | None" = None  # of a sum that is under a root or in a divisor
    exponent: "_Monomial | None" = None  # of which it is the exponential
    algebraic: Expr | None = None  # its formula, if it is algebraic
    exponential: Callable[[Fraction], "_Sum"] | None = None  # gives exp(q·atom)
    rotation: Callable[[Fraction], "_Sum"] | None = None  # gives exp(iq·atom)


_Monomial = frozenset[tuple[_Atom, Fraction | int]]
_Sum = dict[_Monomial, Fraction]  # without the coefficients that are 0
_UNIT: _Monomial = frozenset()


def _number(value: Fraction | int) -> _Sum:
    return {_UNIT: Fraction(value)} if value else {}


def _linear(*terms: tuple[Fraction | int, _Sum]) -> _Sum:
    found: _Sum = {}
    for weight, term in terms:
        for monomial, k in term.items():
            found[monomial] = found.get(monomial, 0) + weight * k
    return {monomial: k for monomial, k in found.items() if k}


class _NormalForm:
    def __init__(self, enclosed: Callable[[Expr], Interval], is_zero: Callable[[Expr], bool]) -> None:
        self._enclosed, self._is_algebraic_zero, self._work = enclosed, is_zero, Budget(_WORK)
        self._atoms: dict[Hashable, _Atom] = {}
        self._known: dict[Expr, _Sum] = {}
        self._minus_one, self._pi = self._atom(-1, prime=-1, is_real=False, is_positive=False), self._atom(PI)
        self._pi.rotation = partial(self._raised, self._minus_one)
        self._i = self._raised(self._minus_one, _HALF)

    def _atom(self, key: Hashable, **traits: object) -> _Atom:
        if key not in self._atoms:
            self._atoms[key] = _Atom(len(self._atoms), **traits)  # type: ignore[arg-type]
        return self._atoms[key]

    def _sign(self, part: Expr) -> int:
        """0 if it is not plain."""
        return self._enclosed(part).sign

    def is_zero(self, x: _Sum) -> bool:
        while True:
            atoms = {atom for monomial in x for atom, q in monomial if atom.value and not 0 < q < 1}
            if not atoms:
                break
            x = self._multiplied_out(x, max(atoms, key=lambda atom: atom.place))
        groups: dict[_Monomial, list[tuple[Fraction, _Monomial]]] = {}
        for monomial, k in x.items():
            algebraic = frozenset((atom, q) for atom, q in monomial if atom.prime or atom.algebraic)
            groups.setdefault(monomial - algebraic, []).append((k, algebraic))
        return all(len(terms) > 1 for terms in groups.values()) and all(
            self._is_algebraic_zero(total(k * self._formula(monomial, part) for k, monomial in terms))
            for terms in groups.values()
            for part in ("cos", "sin")
        )

    def _multiplied_out(self, x: _Sum, atom: _Atom) -> _Sum:
        """A multiple of x by a power of the atom, in which only its fractional powers are left."""
        by_power: dict[int, _Sum] = {}
        for monomial, k in x.items():
            whole, rest = divmod(dict(monomial).get(atom, 0), 1)
            others = [pair for pair in monomial if pair[0] is not atom]
            by_power.setdefault(int(whole), {})[frozenset(others + [(atom, rest)] * bool(rest))] = k
        assert atom.value
        least = min(by_power)
        return _linear(
            *((1, self._times(y, self._power(atom.value, j - least))) for j, y in by_power.items())
        )

    def _formula(self, algebraic: _Monomial, part: str) -> Expr:
        """The real part for "cos", and the imaginary part for "sin"."""
        turn = dict(algebraic).get(self._minus_one)
        factors = [_call(part, PI * turn) if turn else ONE if part == "cos" else ZERO]
        for atom, q in algebraic:
            if atom is not self._minus_one:
                root = node(
                    "power", (atom.algebraic or number(atom.prime), number(Fraction(1, q.denominator)))
                )
                factors.append(root**q.numerator)
        return product((factor, 1) for factor in factors)

    def _times(self, a: _Sum, b: _Sum) -> _Sum:
        longest = [max(map(size_in_bits, x.values()), default=0) for x in (a, b)]
        self._work.spend(len(a) * len(b) * (1 + sum(longest) / 2000) ** 2)
        terms = []
        for m, j in a.items():
            for n, k in b.items():
                exponents = dict(m)
                for atom, q in n:
                    exponents[atom] = exponents.get(atom, 0) + q
                terms.append((j * k, self._monomial(exponents)))
        return _linear(*terms)

    def _monomial(self, exponents: dict[_Atom, Fraction | int]) -> _Sum:
        factor = Fraction(1)
        for atom, q in exponents.items():
            if atom.prime and (whole := floor(q)):
                self._work.spend(min(abs(whole) * (abs(atom.prime).bit_length() - 1), _WORK**2) / 50)
                factor, exponents[atom] = factor * Fraction(atom.prime) ** whole, q - whole
        return {frozenset((atom, q) for atom, q in exponents.items() if q): factor}

    def _raised(self, atom: _Atom, q: Fraction | int) -> _Sum:
        return self._monomial({atom: q})

    def _power(self, x: _Sum, k: int) -> _Sum:
        """For k < 0, x must not be 0."""
        if k < 0 and len(x) != 1:
            return self._raised(self._base(x, is_positive=False), k)
        if k < 0:
            ((monomial, factor),) = x.items()
            x = _linear((1 / factor, self._monomial({atom: -q for atom, q in monomial})))
        result = x if k else _number(1)
        for bit in f"{abs(k):b}"[1:]:
            result = self._times(result, result)
            result = self._times(result, x) if bit == "1" else result
        return result

    def _base(self, x: _Sum, is_positive: bool, is_real: bool = True, formula: Expr | None = None) -> _Atom:
        if not x:
            raise Imprecise
        algebraic = formula if formula and separation(formula, 1 << 30) is not None else None
        key = "base", frozenset(x.items()), is_positive
        return self._atom(key, value=x, is_positive=is_positive, is_real=is_real, algebraic=algebraic)

    def _exp(self, x: _Sum) -> _Sum:
        result = _number(1)
        for monomial, q in x.items():
            exponents = dict(monomial)
            turn = exponents.pop(self._minus_one, 0)
            rule = None
            if list(exponents.values()) == [1]:
                (atom,) = exponents
                rule = atom.rotation if turn == _HALF else None if turn else atom.exponential
            if rule is None:
                is_real = all(atom.is_real for atom, _ in monomial)
                atom = self._atom(("exp", monomial), exponent=monomial, is_real=is_real, is_positive=is_real)
                rule = partial(self._raised, atom)
            result = self._times(result, rule(q))
        return result

    def _log(self, formula: Expr) -> _Sum:
        """Of a positive constant."""
        if formula.op == "product" and all(map(self._sign, formula.args)):
            return _linear(*((k, self._log(base * self._sign(base))) for base, k in factors_of(formula)))
        x = self.of(formula)
        if len(x) != 1 or min(x.values()) < 0 or not all(atom.is_positive for atom, _ in next(iter(x))):
            return self._log_of(self._base(x, is_positive=True, formula=formula))
        ((monomial, factor),) = x.items()
        pairs = [*monomial, *self._factors(factor.numerator, 1), *self._factors(factor.denominator, -1)]
        return _linear(*((q, self._log_of(atom)) for atom, q in pairs))

    def _factors(self, whole: int, k: int) -> Iterator[tuple[_Atom, int]]:
        for p in _PRIMES:
            whole, count = gmpy2.remove(whole, p)
            if count:
                yield self._atom(p, prime=p), k * count
        if whole > 1:
            yield self._atom(int(whole), prime=int(whole)), k

    def _log_of(self, atom: _Atom) -> _Sum:
        if atom.exponent is not None:
            return {atom.exponent: Fraction(1)}
        return self._raised(
            self._atom(("log", atom), is_positive=False, exponential=partial(self._raised, atom)), 1
        )

    def _angle(self, part: Expr, cos: Expr, sin: Expr) -> _Sum:
        """Of a part that lies in [−π/2, π/2], and has this cosine and sine."""
        point = _linear((1, self.of(cos)), (1, self._times(self._i, self.of(sin))))
        turn = float(self._enclosed(part).low) / pi
        q = Fraction(turn).limit_denominator(120)
        if abs(turn - q) < 1e-12 and self.is_zero(
            _linear((1, point), (-1, self._raised(self._minus_one, q)))
        ):
            return _linear((q, self._raised(self._pi, 1)))
        base = self._base(point, is_positive=False, is_real=False)
        return self._raised(
            self._atom(("angle", base), is_positive=False, rotation=partial(self._raised, base)), 1
        )

    def _opaque(self, key: Hashable, sign: int) -> _Sum:
        """Of a real number of which nothing else is known. It may be 0 only where it is no divisor."""
        return _linear((sign or 1, self._raised(self._atom((key, sign), is_positive=bool(sign)), 1)))

    def of(self, constant: Expr) -> _Sum:
        for part in walk([constant], self._known.__contains__):
            self._work.spend(1 + len(part.args))
            self._known[part] = self._form(part)
        return self._known[constant]

    def _form(self, part: Expr) -> _Sum:
        args = [self._known[arg] for arg in part.args]
        match part.op:
            case "number":
                return _number(part.data)
            case "pi":
                return self._raised(self._pi, 1)
            case "computed" | "rows":
                return self._opaque(part, self._sign(part))
            case "sum":
                return _linear(*zip(part.data, args, strict=True))
            case "product":
                result = _number(1)
                for x, k in zip(args, part.data, strict=True):
                    result = self._times(result, self._power(x, k))
                return result
            case "power":
                return self._exp(self._times(args[1], self._log(part.args[0])))
        return self._function(part, part.data, part.args[0], args[0])

    def _function(self, part: Expr, f: str, x: Expr, form: _Sum) -> _Sum:
        if not form and (value := FUNCTIONS[f].at_zero) is not None:
            return _number(value)
        fraction = form.get(_UNIT, Fraction(0)) if form.keys() <= {_UNIT} else None
        if divided(f).k and fraction is None and not self._sign(x - divided(f).c):
            raise Imprecise
        if (other := _by_others(f, x, fraction)) is not None:
            return self.of(other)
        match f:
            case "exp":
                return self._exp(form)
            case "log":
                return self._log(x)
            case "sqrt" | "cbrt":
                if not (sign := 1 if f == "sqrt" else self._sign(x)):
                    raise Imprecise
                return _linear((sign, self._exp(_linear((_ROOTS[f], self._log(x * sign))))))
            case "sin" | "cos":
                ahead, back = (self._exp(self._times(_linear((k, self._i)), form)) for k in (1, -1))
                if f == "cos":
                    return _linear((_HALF, ahead), (_HALF, back))
                return self._times(self._i, _linear((-_HALF, ahead), (_HALF, back)))
            case "asin":
                co = {"sin": "cos", "cos": "sin"}.get(x.data) if x.op == "call" else None
                return self._angle(part, _call("sqrt", _call(co, x.args[0]) ** 2 if co else 1 - x**2), x)
            case "atan":
                return self._angle(part, (cos := 1 / _call("sqrt", 1 + x**2)), x * cos)
            case "erf" if self._sign(x) < 0:
                return _linear((-1, self._opaque((f, frozenset(_linear((-1, form)).items())), 1)))
            case "lambertw:0" | "lambertw:-1":  # W(x/e), so that exp(W) = x/(e·W)
                w = self._atom((f, frozenset(form.items())), is_positive=False)
                self._known[part] = self._raised(w, 1)
                base = self._base(self.of(x / (_call("exp", ONE) * part)), is_positive=True)
                w.exponential = partial(self._raised, base)
                return self._known[part]
        return self._opaque((f, frozenset(form.items())), self._sign(part))


def _by_others(f: str, x: Expr, fraction: Fraction | None) -> Expr | None:
    """f(x), written with simpler functions. `fraction` is x, if that is one."""
    if simpler := FUNCTIONS[f].simpler:
        return simpler(x, _call)
    if f == "rgamma" and fraction is not None and abs(fraction) < 1000:
        return _reciprocal_gamma(fraction)
    return _divided_difference(divided(f), x, fraction) if "|" in f else None


def _reciprocal_gamma(x: Fraction) -> Expr | None:
    """By Γ(x + 1) = x·Γ(x) and Γ(x)·Γ(1 − x) = π/sin πx, from its value between 0 and 1/2."""
    if steps := ceil(x) - 1:
        start = x - steps
        factor = prod(x + j for j in range(-steps)) / Fraction(prod(start + j for j in range(steps)))
        return _call("rgamma", number(start)) * factor
    if x in (1, _HALF):
        return ONE if x == 1 else 1 / _call("sqrt", PI)
    return _call("sin", PI * x) / PI / _call("rgamma", number(1 - x)) if x > _HALF else None


def _divided_difference(parts: Divided, x: Expr, fraction: Fraction | None) -> Expr | None:
    f, c, k, m = parts
    if k and fraction != c:
        at_c = _call(Divided(f, m=k - 1).name, number(c))
        nearer = _call(Divided(f, c, k, m - 1).name, x) if m else at_c
        return (_call(Divided(f, c, k - 1, m).name, x) - nearer) / (x - c)
    if "|" in f:
        return None
    if fraction is not None and FUNCTIONS[f].whole_derivatives_at == fraction and k + m < 100:
        unit = factorial(k + m) << k + m
        with precision(64 + 2 * unit.bit_length()):
            whole = (FUNCTIONS[parts.name].coefficients(arb(int(fraction)), range(1))[0] * unit).unique_fmpz()
        return None if whole is None else number(Fraction(int(whole), unit))
    if k + m == 1 and not FUNCTIONS[f].special:
        return FUNCTIONS[f].slope(x, _call(f, x), _call)
    return _call(Divided(f, m=k + m).name, x) if k else None
