"""How the caller has set up NumPy and the other number libraries changes no result, and stays as it is."""

import decimal
import io
import warnings
from contextlib import contextmanager

import flint
import gmpy2
import mpmath
import numpy as np
import pandas as pd

import broydenlab

START = ["0.123456789", "-0.0456789123"]


@contextmanager
def strict_settings():
    with (
        np.errstate(all="raise"),
        warnings.catch_warnings(action="error", category=RuntimeWarning),
        decimal.localcontext(prec=2, traps=[decimal.Inexact, decimal.FloatOperation]),
        gmpy2.context(precision=5, trap_inexact=True, trap_underflow=True),
        mpmath.workprec(5),
        flint.ctx.workprec(5),
    ):
        yield
        assert set(np.geterr().values()) == {"raise"} and decimal.getcontext().prec == 2
        assert (gmpy2.get_context().precision, mpmath.mp.prec, flint.ctx.prec) == (5, 5, 5)


def call_everything(home, scheduler, *, pictures):
    """The results by public name. Some rates here are far below the smallest float, and some runs fail."""
    folder, maps, results = home / "runs", home / "maps", {}

    def call(name, *arguments, **keywords):
        result = getattr(broydenlab, name)(*arguments, **keywords)
        results.setdefault(name, []).append(result)
        return result

    problem = call(
        "Problem",
        variables=["x", "y"],
        equations=["x^2 + y^2 = 1", "x + y = sqrt(2)"],
        root=["sqrt(2)/2"] * 2,
    )
    call("inspect", problem), call("inspect", call("load_problem", "example3"))
    there = {"scheduler": scheduler, "progress": False}
    quietly = {"j": 1, "shard_size": 40, **there}  # or else the count of shards would depend on the clock
    cells = call(
        "run", problem=["example4", "example1"], method=["bmp", "newton"], runs=40, out=folder, **quietly
    )
    call("table", folder, intervals=True, quantiles=True, extremes=True)
    call("merge", folder, out=home / "merged")
    call("rerun", folder, progress=False)
    for name in ("status", "trim", "load", "compare", "compare_methods"):
        call(name, folder)
    call("replay", folder, cells["cell"][0], 3, iterates=True, m_step=2)
    call("single", "example4", [0.01, 0.02, 0.03], method="newton")
    call("single", problem, START, engine="gmpy2"), call("single", problem, [0, 0])
    call("trajectory", problem, START, tol="1e-5"), call("single", problem, START, measure="null_angle")
    call("versus", problem=problem, method=["newton", "broyden"], start=[START], tol="1e-20")
    call("theory", problem), call("theory", "example4")
    call("convergence_map", "example1", pixels=4, out=maps, **quietly)
    call("certify", maps, **there)
    free = call("Problem", variables=["x"], equations=["(x - 0.1)^2*(x^2 - 2)"], box=[-2, 2])
    own_workers = {"workers": 1, "progress": False} if pictures else there
    call("run", problem=free, method="newton", runs=6, tol="1e-20", out=home / "free", **own_workers)
    call("roots", home / "free")
    if pictures:  # which must not fail, and are not compared
        call("report", folder)
        for name in ("distributions", "failed_starts", "convergence", "removals", "profile"):
            call(f"plot_{name}", folder)
        swept = {"method": "smp", "options": {"a": ["0.3", "1/2"]}, "runs": 3, "out": home / "swept"}
        broydenlab.run(problem="example1", **swept, **quietly)
        call("plot_sweep", home / "swept")
        rounded = {"method": "newton", "arithmetic": "float16,float32", "runs": 3, "out": home / "rounded"}
        broydenlab.run(problem=problem, **rounded, **quietly)
        call("plot_arithmetic", home / "rounded")
        call("plot_map", maps).savefig(io.BytesIO(), format="svg")
    return results


def test_every_public_function(tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr("broydenlab._verbs.report.contents.MOST_FAMILIES", 1)
    with strict_settings():  # first, so that nothing is in a cache yet
        strict = call_everything(tmp_path / "strict", scheduler, pictures=True)
        pages = {
            name: [r._repr_html_() for r in strict[name]] for name in ("table", "roots", "single", "theory")
        }
    assert set(strict) == set(broydenlab.__all__) - {"FolderError", "InputError"}
    usual = call_everything(tmp_path / "usual", scheduler, pictures=False)
    for name, results in usual.items():
        for one, other in zip(results, strict[name], strict=True):
            if isinstance(one, pd.DataFrame):
                pd.testing.assert_frame_equal(one, other, check_exact=True)
            elif isinstance(one, dict):
                assert one == other
    assert pages == {name: [r._repr_html_() for r in usual[name]] for name in pages}
