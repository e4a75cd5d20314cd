"""A folder that holds only logs and the like counts as empty."""

import subprocess
import sys

import pytest

import broydenlab


@pytest.mark.parametrize(
    "name",
    [
        ".ipynb_checkpoints/a.ipynb",
        ".nfs0001",
        "._x",
        "Thumbs.db",
        "nohup.out",
        "job.o17",
        "log.txt",
        "a.log",
    ],
)
def test_litter_is_left_where_it_is(name, tmp_path, fill, capsys):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    assert len(broydenlab.load(fill(tmp_path, runs=1))) == 2
    assert (tmp_path / name).read_text() == "mine"
    assert ("pandas.read_parquet will try" in capsys.readouterr().err) == (name[0] != ".")


@pytest.mark.parametrize("name", ["notes.txt", "catalog.txt", "layout.txt", "out/thesis.tex"])
def test_what_only_looks_like_a_log_is_respected(name, tmp_path, fill):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).touch()
    with pytest.raises(broydenlab.InputError, match="holds something else"):
        fill(tmp_path)


def test_the_output_may_go_into_the_folder_under_any_name(tmp_path):
    run = "-m broydenlab run --problem example1 --series 1 --j 3 --runs 5 --format csv --out"
    with open(tmp_path / "my table.csv", "w") as file:
        subprocess.run([sys.executable, *run.split(), tmp_path], stdout=file, check=True)
    assert (tmp_path / "my table.csv").read_text().startswith("cell,")
