"""Tapes that are no step of a method, for problems with drawn numbers. Nothing on them is a fault."""

from functools import lru_cache

from broydenlab.problems import Problem
from broydenlab.problems._door import Constant

from .._language.linalg import Vector, solve
from .._language.scalars import running_on
from .._language.system import System
from .recording import Recorder
from .tape import Tape


@lru_cache(maxsize=16)
def differences(constants: tuple[Constant, ...], drawn: int) -> Tape:
    """The state has a number for each constant, and then those drawn. Each becomes the constant less it."""
    recorder = Recorder()
    given = [recorder.input() for _ in constants]
    recorder.values = [recorder.input() for _ in range(drawn)]
    with recorder.trying():
        results = [recorder.constant(c) - x for c, x in zip(constants, given, strict=True)]
    return recorder.tape(results, [], guarded=True)


@lru_cache(maxsize=16)
def newton_step(problem: Problem) -> Tape:
    """The state is u itself, and the drawn numbers. It observes the step."""
    recorder = Recorder()
    u = Vector(recorder.input() for _ in range(problem.n))
    recorder.values = [recorder.input() for _ in problem._draws]
    with recorder.trying(), running_on(recorder):
        F, x = System(problem, recorder, lambda _: None), u - Vector(map(recorder.constant, problem._origin))
        s = solve(F.jacobian(x), F(x))
    return recorder.tape(list(u - s), list(s))
