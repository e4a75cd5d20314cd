"""The set-up scripts on a machine that lacks something."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

OLD_PYTHON = "#!/bin/sh\nexit 1\n"
PYTHON_WITHOUT_VENV = '#!/bin/sh\n[ "$1" = -c ]\n'


@pytest.mark.parametrize("script", ["quickstart", "test"])
@pytest.mark.parametrize(
    ("python", "advice"), [(OLD_PYTHON, "is not Python 3.11 or later"), (PYTHON_WITHOUT_VENV, "python3-venv")]
)
def test_a_script_says_what_is_missing(tmp_path, script, python, advice):
    scripts = shutil.copytree(Path(__file__).parents[2] / "scripts", tmp_path / "a checkout/scripts")
    fake = tmp_path / "python"
    fake.write_text(python)
    fake.chmod(0o755)
    result = subprocess.run(
        [scripts / script], cwd="/", env={**os.environ, "PYTHON": str(fake)}, capture_output=True, text=True
    )
    assert (result.returncode, result.stdout) == (1, "")
    assert f"{tmp_path}/a checkout/.venv" in result.stderr
    assert advice in result.stderr.splitlines()[-1]
