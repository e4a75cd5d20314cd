"""The methods, their linear algebra, the engines and checked precision.

The stages, bottom to top: _language, _methods, _tapes, _engines, _runs, _checking, _limits, _answers. The
rest of the package enters through `_door`. The public names are those that it takes to write a method.
"""

from ._language.linalg import Matrix, Vector, dot, inverse, norm, outer, solve
from ._language.scalars import if_larger
from ._language.system import Iterate, System
from ._methods.method import Method
from ._runs.singular_values import singular_values

__all__ = [
    "Iterate",
    "Matrix",
    "Method",
    "System",
    "Vector",
    "dot",
    "if_larger",
    "inverse",
    "norm",
    "outer",
    "singular_values",
    "solve",
]
