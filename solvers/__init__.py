"""The methods, their linear algebra, the engines and checked precision.

The stages, bottom to top: _language, _methods, _quantities, _tapes, _engines, _runs, _checking, _limits,
_answers. The rest of the package enters through `_door`. The public names are those that it takes to
write a method or a quantity.
"""

from ._language.choice import if_larger, maximum, minimum, require, where, while_loop
from ._language.decompositions import least_squares
from ._language.least_norm import least_norm
from ._language.linalg import Matrix, Vector, columns, dot, inverse, norm, outer, solve
from ._language.mixed import arithmetic, rounded
from ._language.scalars import sign, sqrt
from ._language.sparse import identity
from ._language.system import Iterate, System, remember
from ._methods.method import Method
from ._quantities.own import Quantity
from ._quantities.words import atan, log
from ._runs.singular_values import singular_values

__all__ = [
    "Iterate",
    "Matrix",
    "Method",
    "Quantity",
    "System",
    "Vector",
    "arithmetic",
    "atan",
    "columns",
    "dot",
    "identity",
    "if_larger",
    "inverse",
    "least_norm",
    "least_squares",
    "log",
    "maximum",
    "minimum",
    "norm",
    "outer",
    "remember",
    "require",
    "rounded",
    "sign",
    "singular_values",
    "solve",
    "sqrt",
    "where",
    "while_loop",
]
