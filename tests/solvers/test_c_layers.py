"""No two C files depend on one another, directly or through others."""

import shutil
import subprocess
import sysconfig
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

SOURCES = sorted((Path(__file__).parents[2] / "solvers/_engines/native/c").glob("*.c"))


@pytest.mark.skipif(not (shutil.which("cc") and shutil.which("nm")), reason="needs a C compiler and nm")
def test_the_object_files_have_no_cycle(tmp_path):
    quickly = "-Dalways_inline=unused"  # inlining the lanes takes most of the time, and changes no dependency
    as_in_a_wheel = ["-DPy_LIMITED_API=0x030B0000", "-Werror=implicit-function-declaration"]
    flags = [quickly, *as_in_a_wheel, "-I", sysconfig.get_path("include")]
    subprocess.run(["cc", "-c", *flags, *SOURCES], cwd=tmp_path, check=True)
    homes, needs = {}, {source.stem: [] for source in SOURCES}
    for file in needs:
        listing = subprocess.check_output(["nm", "-P", "-g", f"{file}.o"], cwd=tmp_path, text=True)
        for symbol, kind, *_ in map(str.split, listing.splitlines()):
            if kind == "U":
                needs[file].append(symbol)
            else:
                homes[symbol] = file
    uses = {file: {homes[symbol] for symbol in needs[file] if symbol in homes} for file in needs}
    assert "real" in uses["series"]
    TopologicalSorter(uses).prepare()  # raises CycleError, which names the files
