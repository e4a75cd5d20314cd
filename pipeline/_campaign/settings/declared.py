"""Every setting, declared once: its flag, its key in a campaign file and its Python keyword follow.

Put a new one into the first class whose verbs all need it. If it has the name of a field of `Task` or of
`Cell`, it reaches that field, and with it the cell's id, the folder's checks and the labels of tables.
`--help` imports this module, so it loads nothing slow: readers are named, and such types are in quotes.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict, get_args

from broydenlab._campaign.settings.declaring import LazyReader, Setting, part, read, settings_of

if TYPE_CHECKING:
    from distributed import Client
    from numpy.typing import ArrayLike

    from broydenlab.problems import Problem
    from broydenlab.solvers import Method, Quantity

    OneMethod = str | PathLike[str] | Method
    OneQuantity = str | PathLike[str] | Quantity

PAPER_SERIES, PAPER_J = range(1, 4), range(1, 6)
ALL_SEARCHES = ("none", "armijo", "halving", "wolfe")

Whole = int | str
Exact = str | float | Decimal
Search = Literal["armijo", "halving", "wolfe", "none"]


class RunSettings(TypedDict, total=False):
    """What decides one run, besides its problem and its start."""

    series: Annotated[
        Whole | Iterable[Whole] | None,
        Setting(
            "1: bmp with beta = 0; 2: bmp with beta = alpha; 3: broyden.",
            "1|2|3",
            LazyReader("typed.readers.series"),
            many=LazyReader("typed.values.whole_numbers", everything=PAPER_SERIES),
        ),
    ]
    j: Annotated[
        Whole | Iterable[Whole] | None,
        Setting(
            "alpha = 10^-J: the radius of random starts, and beta in series 2.",
            "J",
            LazyReader("typed.readers.alpha_of_j"),
            many=LazyReader("typed.values.whole_numbers", everything=PAPER_J),
        ),
    ]
    beta: Annotated[
        Exact | Iterable[Exact] | None,
        Setting(
            "Size of the random part of the first matrices, in place of a series.",
            "B|alpha",
            LazyReader("typed.readers.beta"),
            many=LazyReader("typed.values.numbers"),
        ),
    ]
    method: Annotated[
        "OneMethod | Mapping[str, Any] | Iterable[OneMethod | Mapping[str, Any]] | None",
        Setting(
            "The method, such as bmp, broyden, smp or newton, or a Python file with your own.",
            "NAME|FILE.py[:NAME]",
            LazyReader("methods.choice.read_method"),
            many=LazyReader("methods.choice.listed_methods"),
        ),
    ]
    options: Annotated[
        Mapping[str, object] | None,
        Setting(
            "Options of the method, such as a=0.5.",
            read=LazyReader("methods.choice.read_options"),
            pairs=True,
        ),
    ]
    set: Annotated[
        Mapping[Any, object] | str | None,
        Setting(
            "Another value for a parameter of the problem; in a campaign, several make a cell each.",
            read=LazyReader("typed.sweeps.read_sweep"),
            pairs=True,
        ),
    ]
    line_search: Annotated[
        Search | Iterable[Search] | None,
        Setting(
            "Scale each step so that f, or else the norm of F, falls enough.  [default: none]",
            "|".join(get_args(Search)),
            LazyReader("typed.values.word", among=get_args(Search)),
            many=LazyReader("typed.values.words_or_all", everything=ALL_SEARCHES),
        ),
    ]
    b0: Annotated[
        str | float | Iterable[Any] | None,
        Setting(
            "The first matrix, such as [[1, 0], [0, 2]], of a method that carries one.  [default: its own]",
            "jacobian|identity|MATRIX",
            LazyReader("typed.matrices.matrix"),
            many=LazyReader("typed.matrices.matrices"),
        ),
    ]
    seed: Annotated[
        Whole | None,
        Setting(
            "Seed of the starts and the random matrices.", "N", LazyReader("typed.values.whole", least=0)
        ),
    ]
    tol: Annotated[
        Exact | None,
        Setting(
            "A run ends when the norm of F is at most this, e.g. 1e-100.",
            "T",
            LazyReader("typed.readers.tol"),
        ),
    ]
    rtol: Annotated[
        Exact | None,
        Setting(
            "Adds R times the norm of F at the start to the tolerance.",
            "R",
            LazyReader("typed.readers.other_tol"),
        ),
    ]
    step_tol: Annotated[
        Exact | None,
        Setting(
            "A run also ends when the norm of a step is at most this.",
            "T",
            LazyReader("typed.readers.other_tol"),
        ),
    ]
    error_tol: Annotated[
        Exact | None,
        Setting(
            "A run also ends when its error is at most this.", "T", LazyReader("typed.readers.other_tol")
        ),
    ]
    max_iterations: Annotated[
        Whole | None, Setting("A run ends after this many iterations.", "N", LazyReader("typed.values.whole"))
    ]
    protocol: Annotated[
        Literal["tables", "text"] | None,
        Setting("Follow the paper's tables (the default) or its text, where they differ."),
    ]
    beta_norm: Annotated[
        Literal["spectral", "frobenius"] | None,
        Setting("The norm of the Jacobian that beta is a share of.  [default: spectral]"),
    ]


class InArithmetic(RunSettings, total=False):
    arithmetic: Annotated[
        Whole | Iterable[Whole] | None,
        Setting(
            "Round every operation as a program in this format does. Errors stay exact.  [default: exact]",
            "float16|bfloat16|float32|float64|float128|BITS|exact",
            LazyReader("typed.readers.arithmetic"),
            many=LazyReader("typed.values.names"),
        ),
    ]


class Measuring(RunSettings, total=False):
    measure: Annotated[
        "OneQuantity | Iterable[OneQuantity] | None",
        Setting(
            "Also measure this quantity, such as dennis_more or order_2, or those of your own Python file.",
            "NAME|FILE.py[:NAME]",
            LazyReader("methods.quantities.read_quantity"),
            many=LazyReader("typed.values.names"),
            adds=True,
        ),
    ]


class SingleSettings(InArithmetic, Measuring, total=False):
    """The precision too, which `theory` chooses by itself."""

    digits: Annotated[
        Whole | None,
        Setting(
            "auto checks each run at two precisions; D fixes the precision.",
            "auto|D",
            LazyReader("typed.readers.digits"),
        ),
    ]


class CellSettings(SingleSettings, total=False):
    """What decides the rows of a cell, besides its problem."""

    alpha: Annotated[
        Exact | Iterable[Exact] | None,
        Setting(
            "Start within A of the root.",
            "A",
            LazyReader("typed.readers.alpha"),
            many=LazyReader("typed.values.numbers"),
        ),
    ]
    relative: Annotated[
        bool | None,
        Setting(
            "alpha is a share of each coordinate of the root.",
            read=LazyReader("typed.values.switch"),
            switch=True,
        ),
    ]
    box: Annotated[
        str | Iterable[Any] | Mapping[Any, Any] | None,
        Setting(
            "Start in this box, in place of alpha: one range for all variables, or one for each.",
            "LO:HI[,LO:HI]...",
            LazyReader("typed.boxes.read_box"),
            once=True,
        ),
    ]
    filter: Annotated[
        str | Mapping[str, Sequence[float]] | None,
        Setting(
            "Which final rates a kept run may have.",
            "auto|off|q=LOW:HIGH[,q_eps=LOW:HIGH]",
            LazyReader("filters.read_filter"),
        ),
    ]


class MapSettings(CellSettings, total=False):
    pixels: Annotated[Whole | None, Setting("Pixels a side.  [default: 200, fewer for large systems]", "N")]
    plane: Annotated[
        str | Sequence[str] | None,
        Setting(
            "The axes: variables, parameters or options.  [default: those that have a range, or a plane that "
            "contains the null direction]",
            "X,Y",
        ),
    ]
    range: Annotated[
        Mapping[str, object] | str | Iterable[str] | None,
        Setting("The ends of an axis.", "NAME=LO:HI", pairs=True),
    ]
    start: Annotated[
        str | Sequence[object] | Mapping[str, object] | None,
        Setting(
            "With a range: the start of each pixel, as formulas in the parameters and options. Otherwise the "
            "centre of the starts of a typed problem.",
            "X,Y",
        ),
    ]


class _Problems(TypedDict, total=False):
    problem: Annotated[
        "str | PathLike[str] | Problem | Iterable[str | PathLike[str] | Problem] | None",
        Setting(
            "A problem or a collection of the catalogue, or a problem file.",
            "NAME|FILE",
            many=LazyReader("typed.values.several"),
        ),
    ]


class Scaled(TypedDict, total=False):
    start_factor: Annotated[
        Exact | Iterable[Exact] | None,
        Setting(
            "Start at S times the problem's start.  [default: those of a collection, such as 1, 10 and 100]",
            "S",
            LazyReader("typed.readers.start_factor"),
            many=LazyReader("typed.values.numbers"),
        ),
    ]


class _FixedStarts(Scaled, total=False):
    starts: Annotated[
        "str | PathLike[str] | ArrayLike | Mapping[str, ArrayLike] | None",
        Setting(
            "Your own starts: a table with a row for each, whose header may name the variables.",
            "FILE",
            LazyReader("typed.starts.read_starts"),
            once=True,
        ),
    ]


class CampaignSettings(_Problems, CellSettings, _FixedStarts, total=False):
    """The keys of a campaign file."""

    runs: Annotated[
        Whole | None,
        Setting(
            "Runs per cell.  [default: the paper's, or up to 1000]",
            "M",
            LazyReader("typed.values.whole", most=10**12),
        ),
    ]


# Where and how the work is done. None of what follows changes a row.


class Code(TypedDict, total=False):
    """For a verb that computes a folder's runs again."""

    method: Annotated[
        "OneMethod | Iterable[OneMethod] | None",
        Setting(
            "The file of your own method, whose code no folder holds. Its fingerprint is checked.",
            "FILE.py[:NAME]",
            many=LazyReader("typed.values.names"),
        ),
    ]
    measure: Annotated[
        "OneQuantity | Iterable[OneQuantity] | None",
        Setting(
            "The file of your own quantities, whose code no folder holds. Their fingerprints are checked.",
            "NAME|FILE.py[:NAME]",
            many=LazyReader("typed.values.names"),
            adds=True,
        ),
    ]


class Engine(TypedDict, total=False):
    engine: Annotated[
        Literal["auto", "gmpy2", "native"],
        Setting("What does the arithmetic; the rows are the same.", default="auto"),
    ]


class Workers(TypedDict, total=False):
    """Where a folder is read, or computed."""

    workers: Annotated[
        Whole | None,
        Setting(
            "Worker processes.  [default: one per core; none to read a small folder]",
            "W",
            LazyReader("typed.values.whole", most=1024),
        ),
    ]
    scheduler: Annotated[
        str | PathLike[str] | None,
        Setting("Use a running Dask scheduler: its address or scheduler file.", "ADDRESS"),
    ]
    client: Annotated["Client | None", Setting("Use this Dask client, which stays open.", python_only=True)]


class Cluster(Workers, total=False):
    """Where long work is done."""

    cluster: Annotated[Literal["slurm", "pbs"] | None, Setting("Start the workers as batch jobs.")]
    cluster_options: Annotated[
        Mapping[str, Any] | Iterable[str] | None,
        Setting("A keyword of dask-jobqueue, such as cores=16.", pairs=True),
    ]
    jobs: Annotated[
        Whole | None,
        Setting(
            "The most batch jobs at a time.  [default: 1]",
            "N",
            LazyReader("typed.values.whole", most=100_000),
        ),
    ]
    progress: Annotated[bool, Setting("Whether progress is shown.", python_only=True, default=True)]


class Shards(Engine, Cluster, total=False):
    """How a folder is filled."""

    shard_size: Annotated[
        Whole | None,
        Setting("Runs per file.  [default: seconds of work]", "N", LazyReader("typed.values.whole")),
    ]
    shard_timeout: Annotated[
        Exact | None,
        Setting(
            "When a shard counts as hung.  [default: 300 or more, by its size]",
            "SECONDS",
            LazyReader("typed.readers.seconds"),
        ),
    ]


class Computing(Shards, total=False):
    """How a folder, or a part of it, is filled."""

    slice: Annotated[
        tuple[int, int] | str | None,
        Setting(
            "Compute only part I of N of each cell, as one task of a job array.",
            "I/N",
            LazyReader("typed.readers.part_of"),
        ),
    ]


# What a verb and its Python function take, where no class above says it.


class ForRun(CampaignSettings, Computing): ...


class ForMap(MapSettings, Shards, total=False):
    colour: Annotated[
        str | None,
        Setting("What the colours show: the root, the steps, or a column such as q.", "root|steps|NAME"),
    ]


class Contest(TypedDict, total=False):
    """Which methods are compared, and how the problems of a profile count."""

    only: Annotated[
        str | Iterable[str] | None,
        Setting(
            "Compare only this method, named as in the tables.",
            "NAME",
            many=LazyReader("typed.values.several"),
        ),
    ]
    weight: Annotated[
        Literal["start", "system"] | None,
        Setting("What counts equally in a profile: each start (the default), or each system."),
    ]
    any_root: Annotated[
        bool | None,
        Setting(
            "In a profile, a run also succeeds at a root other than the stated one.",
            read=LazyReader("typed.values.switch"),
            switch=True,
        ),
    ]


class ForMethods(Contest, Workers, total=False):
    baseline: Annotated[
        str | None, Setting("The method that differences are taken from.  [default: the first]", "NAME")
    ]
    profile: Annotated[
        Literal["steps", "evaluations", "work"] | None,
        Setting("Give only the performance profile by this cost; work counts a Jacobian as n evaluations."),
    ]
    plot: Annotated[
        str | PathLike[str] | None,
        Setting("Also draw that profile, by steps if none is named, into a .pdf, .svg or .png.", "FILE"),
    ]


class ForProfile(Contest, Workers): ...


class ForSingle(SingleSettings, Engine): ...


class ForVersus(_Problems, SingleSettings, _FixedStarts, Engine): ...


class ForTheory(Measuring, Engine): ...


class ForTrajectory(InArithmetic, Engine): ...


class ForRerun(Code, Computing): ...


class ForReplay(Code, Engine): ...


class ForCertify(Code, Cluster): ...


class ForRoots(Code, Workers): ...


def as_flag(keyword: str) -> str:
    """A Python keyword as the command line spells it, for error messages."""
    return settings_of(ForRun).get(keyword, Setting("", name=keyword)).flag


def engine_of(given: Engine, spell: Callable[[str], str] = str) -> str:
    """The engine, for a verb that computes in its own process."""
    return str(read(Engine, part(Engine, given), spell).get("engine", "auto"))
