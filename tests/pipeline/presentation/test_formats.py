import csv
import io
import math
import re
import shutil
import subprocess
from html.parser import HTMLParser
from itertools import product

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from broydenlab._presentation import numbers
from broydenlab._presentation.formats import render
from broydenlab._presentation.result import Result
from broydenlab._presentation.tables import SHARE, Column, Table, interval, rate
from broydenlab.problems import InputError

AWKWARD = [
    r"a_b & 5% #1 $x$ {y} ~^\input{z}",
    "[1]",
    "*",
    "<script>|x",
    "=1+1",
    'a,"b"\nc',
    "é中\x1b[2J",
    "̄ x",
]


def rendered(header, rows, format="text", **more):
    return render([Table.of(header, rows, **more)], format)


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e6, 1e6))
def test_a_magnitude_keeps_seven_digits(log10):
    with mpmath.workdps(30):
        for text in (numbers.from_log10(log10), numbers.rate_from_log10(log10)):
            assert abs(mpmath.mpf(text) / mpmath.power(10, log10) - 1) < 5.1e-7


def test_special_numbers():
    assert numbers.from_log10(math.log10(2.2) - 2506, 2) == "2.2e-2506"
    assert numbers.from_log10(-100 - 1e-9, 2) == "1.0e-100"
    assert numbers.from_log10(-math.inf) == numbers.rate_from_log10(-math.inf) == "0"
    assert numbers.from_log10(None) == numbers.plain(math.nan) == numbers.short_rate(math.nan, 3) == ""
    assert [numbers.percent(s) for s in (0, 1e-6, 0.5, 1 - 1e-6, 1)] == [
        "0%",
        "0.00010%",
        "50.0%",
        "99.99990%",
        "100%",
    ]


def test_csv_defuses_formulas_but_not_numbers():
    row = ["=1+1", "+cmd", "@x", "-2+3", "\t=x", "-1.5e-300", "-1", 'a,"b"', None]
    _, read = csv.reader(io.StringIO(rendered(list("abcdefghi"), [row], "csv")))
    assert read == ["'=1+1", "'+cmd", "'@x", "'-2+3", "' =x", "-1.5e-300", "-1", 'a,"b"', ""]


def test_html_holds_the_text_and_no_tag_of_it():
    tags, texts = set(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(rendered(["<b>"], [["<script>&amp;"]], "html", title="<i>", notes=["<img>"]))
    assert tags == {"table", "caption", "thead", "tbody", "tr", "th", "td", "p"}
    assert {"<b>", "<script>&amp;", "<i>", "<img>"} <= set(texts)


def test_markdown_and_text_stay_inert():
    row = rendered(["name"], [["a|b <i> [x](y) _z_ q_eps"]], "markdown").splitlines()[2]
    assert row == r"| a\|b &lt;i&gt; \[x\](y) \_z\_ q_eps |"
    text = rendered(["name"], [[name] for name in AWKWARD])
    assert "\x1b" not in text
    assert len(text.splitlines()) == 2 + len(AWKWARD)


def test_latex_is_escaped_ascii():
    text = rendered(["Λ₁"], [[name] for name in AWKWARD], "latex")
    assert text.isascii()
    assert r"a\_b \& 5\% \#1 \$x\$ \{y\}" in text
    assert r"\input" not in text


@pytest.mark.parametrize(
    ("text", "typeset"),
    [
        ("1.2e-15", r"$1.2\cdot10^{-15}$"),
        ("-4.8e+00", "$-4.8$"),
        ("-3.1%", r"$-3.1$\%"),
        ("1e-5-2.0e+03i", r"$10^{-5}-2.0\cdot10^{3}i$"),
        ("A (-1.2, 1)", "A ($-1.2$, 1)"),
        ("0.5 [-1, 1e+02]", "0.5 {[}$-1$, $10^{2}$]"),
        ("tol = 1e-30.", "tol = $10^{-30}$."),
        *((same, same) for same in ("0.618", "run-1e-3", "r12e45", "123456e78901", "exp(-2)", "2-3")),
        ("give --tol 1e-30", "give -{}-tol 1e-30"),
    ],
)
def test_latex_sets_numbers_as_mathematics(text, typeset):
    lines = rendered(["it"], [[text]], "latex", notes=[text]).splitlines()
    assert rf"{typeset} \\" in lines and rf"{typeset}\par" in lines


def test_latex_leaves_the_numbers_in_a_name():
    name = "decay 1e-3"
    text = rendered(["problem", "q"], [[name, "1e-3"]], "latex", title=name, notes=[f"{name}: below 1e-3"])
    assert text.count(name) == 3 and text.count("$10^{-3}$") == 2


def of_magnitudes(columns, rows=1):
    return rendered(["k", *"a" * columns], [[1, *["-1.2e-15"] * columns]] * rows, "latex")


def test_latex_takes_the_largest_size_that_fits():
    def sizes(*shape):
        return re.findall(r"\\begin\{center\}\\(\w+)", of_magnitudes(*shape))

    assert [sizes(2, rows) for rows in (3, 34, 40, 48)] == [
        [size] for size in ("normalsize", "small", "footnotesize", "scriptsize")
    ]
    assert sizes(7) != ["normalsize"] and sizes(8) == ["scriptsize"] * 2  # the parts of a table are alike


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_without_packages_and_fits_the_page(tmp_path):
    rows = [[name, "k̄ ‖F‖⁺ Λ₁⁻ ζ δ α ū"] for name in AWKWARD] * 10
    body = rendered(["name", "symbols"], rows, "latex", title=AWKWARD[0], notes=AWKWARD)
    body += rendered(["k", *"abcdefghijklmnopqrst"], [[k, *["-1.2e-2506"] * 20] for k in range(70)], "latex")
    body += rendered(["why", "it"], [["many short words " * 8, "½‖Jᵀr‖² ∇f √2 Żółć --tol"]], "latex")
    assert "U+" not in body.partition("many short words")[2]
    body += "".join(of_magnitudes(columns, rows) for columns in range(4, 9) for rows in (1, 32, 48))
    for word, count in product(["Word", "mmm", "ill", "0.618", "-1e+100-2e-05i"], range(1, 26)):
        body += rendered([word] * count, [[word] * count], "latex")
    (tmp_path / "t.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout


def test_a_wide_table_is_cut_with_its_keys_repeated():
    table = Table.of(["j", *(f"column{i}" for i in range(9))], [[5, *range(9)]])
    lines = render([table], width=30).splitlines()
    assert max(map(len, lines)) <= 30
    assert [line.split() for line in lines if line.startswith("5")] == [
        list("5012"),
        list("5345"),
        list("5678"),
    ]


def test_an_unknown_format_is_bad_input():
    with pytest.raises(InputError, match="markdown"):
        rendered(["a"], [], "pdf")


class Shares(Result):
    """A row is a count among 8, and the logarithm of a rate."""

    def data(self):
        ends = interval("share", lambda row: (row[0] / 16, row[0] / 4), SHARE)
        columns = [
            Column("share", lambda row: row[0] / 8, SHARE, "of all", ends),
            Column("q", lambda row: row[1], rate(3), instead=lambda row: "none" if row[1] is None else None),
            Column("odd", lambda row: row[0] % 2 or None, only_in_frame=True),
        ]
        return Table([(1, math.log10(0.618034)), (2, -2506.0), (3, None)], columns, title="Shares")


def test_a_column_is_declared_once_for_all_views():
    title, header, _, *lines = Shares().printed("text").splitlines()
    assert (title, header.split()) == ("Shares", ["of", "all", "q"])
    assert lines[0].split() == ["12.5%", "[6.2%,", "25.0%]", "0.618"]
    assert [line.split()[-1] for line in lines] == ["0.618", "1.0e-2506", "none"]
    assert Shares().printed("csv").splitlines() == [
        "share,share_low,share_high,q",
        "0.1250000,0.06250000,0.2500000,0.6180340",
        "0.2500000,0.1250000,0.5000000,1.000000e-2506",
        "0.3750000,0.1875000,0.7500000,",
    ]
    frame = Shares().frame()
    assert list(frame) == ["share", "share_low", "share_high", "q", "log10_q", "odd"]
    assert frame["q"].isna().tolist() == [False, True, True] and frame["log10_q"][1] == -2506
    assert frame["odd"].dtype == "Int64" and frame["odd"].isna().tolist() == [False, True, False]
    assert all(text in frame._repr_html_() for text in ("<caption>Shares", "12.5% [6.2%, 25.0%]", ">none<"))
