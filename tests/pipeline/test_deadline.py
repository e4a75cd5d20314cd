import time

import pytest

from broydenlab._deadline import Overtime, deadline


def sleep(seconds):
    with deadline(0.05):
        time.sleep(seconds)


def test_it_holds_when_the_top_level_of_an_installed_package_is_the_caller():
    with pytest.raises(Overtime):
        exec(compile("sleep(5)", "site-packages/studies.py", "exec"), {"sleep": sleep})


def test_it_waits_for_a_package_that_the_code_itself_imports():
    imported = {"time": time}
    with deadline(0.05):
        exec(compile("time.sleep(0.2); is_whole = True", "site-packages/slow.py", "exec"), imported)
    assert imported["is_whole"]
