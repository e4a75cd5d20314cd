"""A laboratory for the convergence of Broyden's method and its relatives at singular roots.

Names are imported on first use, so that `--help` and the workers load only what they need.
"""

TYPE_CHECKING = False  # nothing is imported here, since the command cannot heed Ctrl-C until this has run

if TYPE_CHECKING:  # the same names, for editors and type checkers
    from typing import Any

    from ._storage.errors import FolderError as FolderError
    from ._storage.loading import load as load
    from ._verbs.certify import certify as certify
    from ._verbs.compare import compare as compare
    from ._verbs.inspect import inspect as inspect
    from ._verbs.map import convergence_map as convergence_map
    from ._verbs.methods import compare_methods as compare_methods
    from ._verbs.plots import plot_arithmetic as plot_arithmetic
    from ._verbs.plots import plot_convergence as plot_convergence
    from ._verbs.plots import plot_distributions as plot_distributions
    from ._verbs.plots import plot_failed_starts as plot_failed_starts
    from ._verbs.plots import plot_map as plot_map
    from ._verbs.plots import plot_profile as plot_profile
    from ._verbs.plots import plot_removals as plot_removals
    from ._verbs.plots import plot_sweep as plot_sweep
    from ._verbs.replay import replay as replay
    from ._verbs.report.writing import report as report
    from ._verbs.roots import roots as roots
    from ._verbs.run import run as run
    from ._verbs.single import single as single
    from ._verbs.status import status as status
    from ._verbs.table import table as table
    from ._verbs.theory import theory as theory
    from ._verbs.trajectory import trajectory as trajectory
    from ._verbs.upkeep import merge as merge
    from ._verbs.upkeep import rerun as rerun
    from ._verbs.upkeep import trim as trim
    from ._verbs.versus import versus as versus
    from ._version import __version__ as __version__
    from .problems import InputError as InputError
    from .problems import Problem as Problem
    from .problems import load_problem as load_problem

# Public name -> the module that defines it.
_EXPORTS = {
    "run": "._verbs.run",
    "certify": "._verbs.certify",
    "plot_arithmetic": "._verbs.plots",
    "plot_convergence": "._verbs.plots",
    "plot_distributions": "._verbs.plots",
    "plot_failed_starts": "._verbs.plots",
    "plot_map": "._verbs.plots",
    "plot_profile": "._verbs.plots",
    "plot_removals": "._verbs.plots",
    "plot_sweep": "._verbs.plots",
    "compare": "._verbs.compare",
    "compare_methods": "._verbs.methods",
    "roots": "._verbs.roots",
    "table": "._verbs.table",
    "convergence_map": "._verbs.map",
    "report": "._verbs.report.writing",
    "replay": "._verbs.replay",
    "single": "._verbs.single",
    "theory": "._verbs.theory",
    "versus": "._verbs.versus",
    "trajectory": "._verbs.trajectory",
    "merge": "._verbs.upkeep",
    "rerun": "._verbs.upkeep",
    "status": "._verbs.status",
    "trim": "._verbs.upkeep",
    "FolderError": "._storage.errors",
    "load": "._storage.loading",
    "__version__": "._version",
    "InputError": ".problems",
    "Problem": ".problems",
    "load_problem": ".problems",
    "inspect": "._verbs.inspect",
}

__all__ = sorted(_EXPORTS.keys() - {"__version__"})


def __getattr__(name: str) -> "Any":
    from importlib import import_module

    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name in __all__ and (why := import_module("._platform", __name__).why_unsupported()):
        raise ImportError(why)
    return getattr(import_module(_EXPORTS[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
