"""`inspect`: its findings, and those as text. They are no table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

from broydenlab._presentation.escaping import one_line
from broydenlab._presentation.sentences.optima import MEANING_OF_F, as_posed
from broydenlab.problems import Problem, _door, load_problem

_POSED = {
    "equations": "Equations",
    "fixed_point": "Fixed point of",
    "objective": "Objective",
    "residuals": "Residuals",
}
_METHODS = {"gauss-newton": "Gauss–Newton", "bfgs": "BFGS", "picard": "Picard"}


def inspect(
    problem: str | PathLike[str] | Problem, *, set: Mapping[Any, Any] | None = None
) -> dict[str, Any]:
    """What kind of root a problem has, and the rates that theory predicts for Broyden's method there.

    The keys are those of `broydenlab inspect --format json`. Where no theory applies, `order`, `basis`
    and the expected values are None, and `reason` says why. If the problem states no root, one is sought
    from its start or its box. Whatever stays unknown is None. `set={"c": 0.9}` changes parameters.
    If parameters are drawn for each run, the findings are those of one typical draw, which `drawn` has.

    >>> inspect("example1")["null_vector"]
    [0.0, 1.0]
    """
    return _door.inspect(load_problem(problem, set=set), _descended)


def _descended(problem: Problem, start: Sequence[_door.Constant]) -> list[Any] | None:
    """Only an objective needs the solvers, which take a while to load."""
    from broydenlab._analysis.one_run.descent import descended

    return descended(problem, start)


def described(found: dict[str, Any], typed: list[str]) -> Iterator[str]:
    """Line by line. `typed` are the flags that would give the same problem to `run`."""
    assumed = {"Assumed": [found["assumption_notice"]]}
    parts = (
        _statement(found)
        | _root(found)
        | _point(found)
        | _findings(found)
        | _own_rates(found)
        | assumed
        | _next_step(found, typed)
    )
    for label, values in parts.items():
        for place, value in enumerate(filter(None, values)):
            yield f"{'' if place else label:<18}{one_line(value)}"


def _statement(found: dict[str, Any]) -> dict[str, list[str]]:
    loss, typed = found["rank_loss"], as_posed(found["equations"], found["posed_as"])
    is_as_typed = re.sub("[ ()]", "", str(typed)) == re.sub("[ ()]", "", str(found["understood"]))
    return {
        "Problem": [found["name"]],
        "Source": [found["source"]],
        "Variables": [_variables(found)],
        _POSED[found["posed_as"]]: found["understood"],
        "Read from": [] if is_as_typed else found["equations"],
        "F is": [MEANING_OF_F.get(found["posed_as"], "")],
        "Parameters": [f"{name} = {value}" for name, value in found["parameters"].items()],
        "Stated root": [f"{name} = {value}" for name, value in (found.get("root_as_written") or {}).items()],
        "Drawn": _drawn(found.get("drawn", {})),
        "Critical value": ["{critical} = {critical_value}".format_map(found) if found["critical"] else ""],
        "Changed by": [f"the Schnabel–Frank construction, with a rank loss of {loss}" if loss else ""],
        "Start": _assigned(found, found["start"]),
        "Box": [
            f"{low} ≤ {name} ≤ {high}"
            for name, (low, high) in zip(found["variables"], found["box"] or (), strict=False)
        ],
    }


def _drawn(values: dict[str, float]) -> list[str]:
    shown = _first_few([f"{name} = {value:.6g}" for name, value in values.items()], 6)
    count = _door.counted(len(values), "number")
    return [f"{count}, afresh for each run. What follows is for one such draw:", shown] * bool(values)


def _variables(found: dict[str, Any]) -> str:
    """A stated root names them anyway."""
    if found["complex"]:
        names = [name.removeprefix("Re ") for name in found["variables"][::2]]
        return f"{found['n']}, complex: {_first_few(names, 8)}"
    return "" if found["root_is_stated"] else f"{found['n']}: {_first_few(found['variables'], 8)}"


def _first_few(texts: list[str], most: int) -> str:
    return ", ".join([*texts[:most], *["…"] * (len(texts) > most)])


def _assigned(found: dict[str, Any], point: list[str] | None) -> list[str]:
    return [f"{name} = {value}" for name, value in zip(found["variables"], point or (), strict=False)]


def _root(found: dict[str, Any]) -> dict[str, list[str]]:
    if found["root_is_stated"]:
        return {"Root": [*_assigned(found, found["root"]), found["refinement"]]}
    residual, rank = found["start_residual"], found["start_rank"]
    there = [residual and f"residual {residual}", "" if rank is None else f"rank {rank} of {found['n']}"]
    lines = {
        "At the start" if found["start"] else "At the centre": [
            ", ".join(filter(None, there)),
            found["start_fault"],
        ]
    }
    if not found["root"]:
        return lines | {"Root": ["none", found["reason"]]}
    place = f"({_first_few(found['root_found_from'], 4)})"
    note = f"No root is stated. This one was found from {place}, and runs may go to others."
    return lines | {"Root found": [*_assigned(found, found["root"]), note]}


def _point(found: dict[str, Any]) -> dict[str, list[str]]:
    return {
        "Stationary point": [found["stationary"], found["stationary_reason"]],
        "Value of f": [found["objective_text"]],
    }


def _own_rates(found: dict[str, Any]) -> dict[str, list[str]]:
    def limit(rate: dict[str, Any]) -> str:
        if rate["q"] or rate["order"]:
            return ("q → {q:#.6g} ({basis})" if rate["q"] else "order {order} ({basis})").format_map(rate)
        return "repelled" if rate["repels"] else "no limit of q"

    return {_METHODS[method]: [limit(rate), rate["reason"]] for method, rate in found["rates"].items()}


def _next_step(found: dict[str, Any], problem: list[str]) -> dict[str, list[str]]:
    if found["root_is_stated"]:
        return {}
    box = "" if found["box"] else " --box=LO:HI"
    run = f"broydenlab run {' '.join(problem)}{box} --out DIR"
    return {
        "Next": [f"To see where runs go: {run}", "To list the roots that they find: broydenlab roots DIR"]
    }


def _findings(found: dict[str, Any]) -> dict[str, list[str]]:
    if found["nullity"] is None:
        return {"Prediction": ["none", found["reason"]]} if found["root"] else {}
    prediction, resting = "none", {x["subject"] for x in found["assumptions"]}
    if_assumed = ", under the assumption below" * bool(resting - {"multiplicity"})
    if found["basis"]:
        limits = "q → {expected_q:.6f}, Q → {expected_q_eps:.6f}, δ → {expected_delta:g}".format_map(found)
        prediction = f"{limits} ({found['basis']}{if_assumed})"
    return {
        "Residual": [
            f"{found['residual']:g}" + ", by the assumption below" * bool({"equations", "root"} & resting)
        ],
        "Rank": [f"{found['rank']} of {found['n']}", (found["nearly_singular"] or {}).get("notice", "")],
        "Nullity": [str(found["nullity"])],
        "Multiplicity": [str(found["multiplicity"] or "none"), found["multiplicity_reason"]],
        "Depth": [str(found["depth"]) if found["multiplicity"] else "none"],
        "Null vectors": [_vector(x, found["complex"]) for x in found["null_space"]],
        "Left null vectors": [_vector(x, found["complex"]) for x in found["left_null_space"]],
        "N and X": ["complementary" if found["complementary"] else "not complementary"],
        "Assumption A2": ["holds" if found["a2"] else "does not hold"],
        "Order m": [str(found["order"] or "none")],
        "Prediction": [prediction, found["reason"]],
    }


def _vector(entries: list[float], is_complex: bool) -> str:
    if is_complex:
        pairs = zip(entries[::2], entries[1::2], strict=True)
        return f"({', '.join(f'{x:.6g}{y:+.6g}i' if y else f'{x:.6g}' for x, y in pairs)})"
    return f"({', '.join(f'{x:.6g}' for x in entries)})"
