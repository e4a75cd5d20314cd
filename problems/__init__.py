"""Systems of equations: the catalogue, users' own, their roots, and what kind each root is.

The stages, bottom to top: _input, _numbers, _reading, _formulas, _roots, _local, _assembly, _catalogue.
The rest of the package enters through these public names and through `_door`.
"""

from ._assembly.problem import Problem
from ._catalogue.loading import load_problem
from ._input.errors import InputError

__all__ = ["InputError", "Problem", "load_problem"]
