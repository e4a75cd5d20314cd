"""All that `solvers` and `pipeline` use of this package, besides its public names."""

from ._assembly.assumptions import notice as assumption_notice
from ._assembly.drawn import values_in_words
from ._assembly.first_matrix import FirstMatrix, first_matrix
from ._assembly.members import members_of
from ._assembly.nearby import Minimum, direction_of_roots, is_on_continuum, positive_minimum
from ._assembly.of_functions import pasted_function
from ._assembly.optima import (
    Rate,
    gauss_newton_rate,
    objective_at_root,
    picard_rate,
    quasi_newton_rate,
    stationary_point,
)
from ._assembly.problem import assumptions, ranges_in, stored_problem
from ._assembly.rationals import rational_parts, rational_text, spelled
from ._assembly.root import (
    Root,
    as_written,
    no_root_near,
    regular_roots_near,
    root_near,
    root_with_floats,
    stated_root,
)
from ._assembly.system import keeping_systems
from ._assembly.understanding import data_for, variables_in
from ._assembly.written import exact_sum, written
from ._catalogue.entries import catalogue_names, collection_entries, not_one_problem, sizes_in_words
from ._catalogue.inspection import inspect
from ._catalogue.loading import Collection, load_collection, with_data_in
from ._catalogue.variants import (
    depends_on_draws,
    family_name,
    no_such_parameter,
    parameter_number,
    parameters_in,
    set_names,
    start_digest,
    with_start_alone,
    with_values,
)
from ._formulas.constants.exact import by_earlier_rule, constant_text
from ._formulas.evaluation import open_value
from ._formulas.functions import (
    FUNCTIONS,
    GATES,
    IN_MPFR,
    Domain,
    Function,
    Saturation,
    divided,
    is_for_flint,
    special_value,
)
from ._formulas.parsing.draws import Draw
from ._formulas.row_sums import RowSum
from ._input.decimals import exact_text, finite_decimal, whole_number
from ._input.errors import counted, naming, near_miss, quoted, warn
from ._input.limits import DENSE_UNKNOWNS
from ._local.program import StraightLineProgram
from ._local.secants import divided_difference
from ._local.tangents import second_derivative
from ._numbers.arithmetic import Arithmetic, Branching, Constant
from ._numbers.balls import enclosing, from_mpfr, nonnegative_root, power_of_two, precision
from ._numbers.elimination import SparseElimination, with_little_fill
from ._numbers.tables import FractionTable, Structured
from ._reading.data import Data
from ._reading.definition import POSINGS, parameter_key
from ._reading.files import decoded, users_toml
from ._reading.objects import as_text
from ._reading.spreadsheets import open_table, places_in
from ._reading.text.equations import as_equation
from ._roots.classification.kind import HIGHEST_ORDER, Kind
from ._roots.isolation.exclusion import RootFreeBox
from ._roots.isolation.radius import Isolation
from ._roots.search.continua import Continuum
from ._roots.search.enclosed import EnclosedRoot
from ._verification.structure import UNSHOWN
from ._verification.typed import Assumed, Typed, VerifiedRoot, typed

__all__ = [
    "DENSE_UNKNOWNS",
    "FUNCTIONS",
    "GATES",
    "HIGHEST_ORDER",
    "IN_MPFR",
    "POSINGS",
    "UNSHOWN",
    "Arithmetic",
    "Assumed",
    "Branching",
    "Collection",
    "Constant",
    "Continuum",
    "Data",
    "Domain",
    "Draw",
    "EnclosedRoot",
    "FirstMatrix",
    "FractionTable",
    "Function",
    "Isolation",
    "Kind",
    "Minimum",
    "Rate",
    "Root",
    "RootFreeBox",
    "RowSum",
    "Saturation",
    "SparseElimination",
    "StraightLineProgram",
    "Structured",
    "Typed",
    "VerifiedRoot",
    "as_equation",
    "as_text",
    "as_written",
    "assumption_notice",
    "assumptions",
    "by_earlier_rule",
    "catalogue_names",
    "collection_entries",
    "constant_text",
    "counted",
    "data_for",
    "decoded",
    "depends_on_draws",
    "direction_of_roots",
    "divided",
    "divided_difference",
    "enclosing",
    "exact_sum",
    "exact_text",
    "family_name",
    "finite_decimal",
    "first_matrix",
    "from_mpfr",
    "gauss_newton_rate",
    "inspect",
    "is_for_flint",
    "is_on_continuum",
    "keeping_systems",
    "load_collection",
    "members_of",
    "naming",
    "near_miss",
    "no_root_near",
    "no_such_parameter",
    "nonnegative_root",
    "not_one_problem",
    "objective_at_root",
    "open_table",
    "open_value",
    "parameter_key",
    "parameter_number",
    "parameters_in",
    "pasted_function",
    "picard_rate",
    "places_in",
    "positive_minimum",
    "power_of_two",
    "precision",
    "quasi_newton_rate",
    "quoted",
    "ranges_in",
    "rational_parts",
    "rational_text",
    "regular_roots_near",
    "root_near",
    "root_with_floats",
    "second_derivative",
    "set_names",
    "sizes_in_words",
    "special_value",
    "spelled",
    "start_digest",
    "stated_root",
    "stationary_point",
    "stored_problem",
    "typed",
    "users_toml",
    "values_in_words",
    "variables_in",
    "warn",
    "whole_number",
    "with_data_in",
    "with_little_fill",
    "with_start_alone",
    "with_values",
    "written",
]
