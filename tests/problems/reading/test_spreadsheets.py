"""A table gives the same numbers however it was saved, or a message with the line and the cause."""

import numpy as np
import pytest

from broydenlab import InputError
from broydenlab.problems._door import open_table, places_in

NUMBERS = [[0.25, -1234.5], [2.0, 0.001]]
SAVED = {
    "plain": "x,y\n0.25,-1234.5\n2,1e-3\n",
    "no header": "0.25,-1234.5\n2,0.001",
    "other order, case and units": "Y (m),X [s]\r\n-1234.5,0.25\r\n0.001,2\r\n",
    "decimal commas": "x;y\r0,25;-1234,5\r2;0,001\r",
    "grouped": "x\ty\n0,25\t-1.234,5\n2\t1,0E-03\n",
    "quoted": '"x","y"\n"0,25","−1\xa0234,5"\n"2","0,001"\n',
    "aligned": "   0.25D+00  -1.2345D+03\n   2.00D+00   1.0000D-03\n",
    "spaces and decimal commas": "0,25 -1234,5\n2 0,001\n",
    "savetxt": "# y x\n-1234.5,0.25\n0.001,2\n",
    "title and gaps": "Größen von 2024,,\nRows,2,\n\nx,y,\n0.25,-1234.5,\n,,\n  \n# checked\n2,0.001,\n,,\n",
    "words beside": "sep=;\nday;x;note;y\n2024-01-02 10:00;0,25;a, b;-1234,5\n2024-01-03 10:00;2;;0,001\n",
    "index of pandas": ",x,y\n0,0.25,-1234.5\n1,2.0,0.001\n",
}


@pytest.fixture
def read(tmp_path):
    def numbers(text, names=("x", "y"), encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        with open_table(tmp_path / "t.csv", names) as table:
            named = places_in(table.header, names)
            places = [named[name] for name in names] if named else range(table.width)
            return np.vstack(list(table.floats(places, 1e280))).tolist()

    return numbers


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_every_way_to_save_a_table_gives_its_numbers(how, encoding, read):
    assert read(SAVED[how], encoding=encoding) == NUMBERS


def test_a_code_page_and_a_lone_column_with_decimal_commas(read):
    assert read("Größe\ny;é\n1;2\n", ["é", "y"], "cp1252") == [[2, 1]]
    assert read("0,5\n1,250\n-3\n", ["x"]) == read("x\n0,5\n1,250\n-3\n", ["x"]) == [[0.5], [1.25], [-3]]
    assert read("0,5\n1,250\n") == [[0, 5], [1, 250]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y\n1,2\n\n3,\n5,6\n", r"line 4, column 2 \('y'\) is empty"),
        ("x,y\nabout 1,2\n3,4\n5,6\n", r"line 2, column 1 \('x'\) has 'about 1', which is not a number"),
        ("x,y\ns,m\n3,4\n", "line 2, column 1"),
        ("one,2\n3,4\n5,6\n", "line 1, column 1 has 'one'"),
        ("NaN,NaN\n3,4\n5,6\n", "line 1, column 1 has 'NaN'"),
        ("1m,2m\n3,4\n5,6\n", "line 1, column 1 has '1m'"),
        ("x,y\n1,2\n#DIV/0!,4\n5,6\n", "line 3, column 1"),
        ("1,2\n3,1e400\n", "line 2, column 2 has '1e400', which is beyond"),
        ("x,y\n0,5,1,5\n2,5,3\n1,2\n1,2\n", "line 2 has 4 values.*decimal commas"),
        ("x,y\n0,5,1,5\n2,5,3,5\n", "line 2 has 4 values.*decimal commas"),
        ("1 2\n3\n5 6\n", "line 2 has 1 value"),
        ("x\ty\n0.5\t1,234\n", "line 2, column 2 .* can mean 1.234 or 1234"),
        ("x;y\n0,5;1.234\n", "line 2, column 2 .* can mean 1.234 or 1234"),
        ('x,y,note\n1,2,"see\n3,4,5"\n', "line 2 has a cell that goes on"),
        ("x,x,y\n1,2,3\n", "2 columns are called 'x'"),
        ("x,y\n", "no row of numbers"),
        ("PK\3\4\0\0", "save it as CSV"),
    ],
)
def test_no_row_is_passed_over(text, words, read):
    with pytest.raises(InputError, match=f"t.csv: .*{words}"):
        read(text)


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ",")])
def test_a_long_table_has_every_bit_and_its_faults_are_found(separator, mark, read):
    numbers = np.random.default_rng(0).normal(size=(120_000, 2)).tolist()
    lines = [f"{x}{separator}{y}".replace(".", mark) for x, y in numbers]
    assert read("\n".join(lines)) == numbers
    lines[-2] = f"1{separator}inf"
    with pytest.raises(InputError, match="line 119999, column 2 has 'inf'"):
        read("\n".join(lines))
