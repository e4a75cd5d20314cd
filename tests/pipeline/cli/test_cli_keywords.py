"""Each verb's flags are the keywords of its Python function, and a campaign's are the keys of its file."""

import inspect
import pydoc
import warnings

import pytest
import typer

import broydenlab
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.settings.declared import CampaignSettings, ForMap, ForRun
from broydenlab._campaign.settings.declaring import settings_of
from broydenlab._cli import VERBS, _application

COMMANDS = typer.main.get_command(_application(VERBS)).commands
FUNCTIONS = {verb: verb for verb in VERBS if verb != "problems"}
FUNCTIONS |= {"methods": "compare_methods", "map": "convergence_map", "plot": "plot_convergence"}

OTHER_NAMES = {"directory": "path", "quick": "verify"}
ONLY_PRINTING = {"format", "every", "paper"}
STATE_A_PROBLEM = {"equation", "variables", "root", "complex", "start", "box"}  # as `Problem` does
STATE_A_PROBLEM |= {"objective", "residual", "fixed_point", "data"}
NEED_A_PROBLEM = {"b0", "starts"}  # a formula and a path, which only a problem can judge
ONLY_OBJECTS = {"client", "progress", "cells"}  # and another spelling of `cell`

# As in the first release. Those before the * may be given by position.
RELEASED = {
    "run": "campaign * out problem series j alpha beta method options runs seed tol max_iterations digits "
    "protocol filter engine workers scheduler client cluster cluster_options jobs slice shard_size "
    "shard_timeout progress",
    "rerun": "path * engine workers scheduler client cluster cluster_options jobs slice shard_size "
    "shard_timeout progress",
    "table": "path * intervals quantiles extremes client",
    "compare": "path * client",
    "compare_methods": "path * client",
    "single": "problem start * series method options j beta seed tol max_iterations digits protocol engine",
    "replay": "path cell run * method engine",
    "theory": "problem start * series method options j beta seed tol max_iterations assume_order engine",
    "convergence_map": "problem * out j alpha pixels plane method options series beta seed tol "
    "max_iterations digits protocol filter engine workers scheduler client shard_size progress",
}


def parameters(name):
    return inspect.signature(getattr(broydenlab, name)).parameters


@pytest.mark.parametrize("verb", FUNCTIONS)
def test_flags_and_keywords_are_the_same(verb):
    flags = {OTHER_NAMES.get(p.name, p.name) for p in COMMANDS[verb].params} - ONLY_PRINTING
    keywords = set(parameters(FUNCTIONS[verb])) - ONLY_OBJECTS
    assert flags == keywords | (flags & STATE_A_PROBLEM if "equation" in flags else set())
    for flag in (p for p in COMMANDS[verb].params if p.opts[0].startswith("--")):
        assert flag.opts[0][2:].replace("-", "_") in (flag.name, flag.name.removesuffix("s"))


@pytest.mark.parametrize("name", RELEASED)
def test_released_calls_still_fit(name):
    positional, keywords = (words.split() for words in RELEASED[name].split("*"))
    found = parameters(name)
    assert [p.name for p in found.values() if p.kind == p.POSITIONAL_OR_KEYWORD] == positional
    assert set(keywords) <= {p.name for p in found.values() if p.kind == p.KEYWORD_ONLY}


@pytest.mark.parametrize("name", RELEASED)
def test_an_unknown_keyword_is_a_type_error(name):
    with pytest.raises(TypeError, match=rf"{name}\(\) got an unexpected keyword argument 'wrkers'"):
        getattr(broydenlab, name)("nowhere", wrkers=2)


def test_help_shows_the_keywords():
    text = pydoc.render_doc(broydenlab.single, renderer=pydoc.plaintext)
    assert "engine: Literal['auto', 'gmpy2', 'native'] = 'auto'" in text
    assert "max_iterations (N): A run ends after" in text


@pytest.mark.parametrize(
    "setting",
    [
        s
        for s in (settings_of(ForRun) | settings_of(ForMap)).values()
        if s.read and s.name not in NEED_A_PROBLEM
    ],
    ids=lambda s: s.name,
)
def test_every_reader_refuses_nonsense(setting):
    with pytest.raises(broydenlab.InputError, match="nonsense"):
        setting.value_of("nonsense", setting.name)


@pytest.mark.parametrize("name", settings_of(CampaignSettings))
def test_every_setting_of_a_campaign_is_a_key_of_its_file(name, tmp_path, monkeypatch):
    more = {"problem": "example1", "method": "broyden"} if name in NEED_A_PROBLEM else {}
    keys = {name: "nonsense", **more}
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text("".join(f'{key} = "{value}"\n' for key, value in keys.items()))
    with pytest.raises(broydenlab.InputError, match="nonsense") as from_file:
        build_campaign("a.toml")
    with pytest.raises(broydenlab.InputError) as from_keyword:
        build_campaign(**keys)
    assert str(from_file.value).endswith(str(from_keyword.value))


@pytest.mark.parametrize("name", ["table", "compare", "compare_methods"])
def test_reading_goes_where_the_keywords_say(name, make_folder):
    folder = make_folder(problem="example1", series=1, j=3, runs=3)
    with pytest.raises(broydenlab.InputError, match="tcp://HOST:8786"):
        getattr(broydenlab, name)(folder, scheduler="nonsense")
    if name == "table":
        assert broydenlab.table(folder, workers=1).equals(broydenlab.table(folder))


def test_a_map_goes_where_the_keywords_say(tmp_path):
    with pytest.raises(broydenlab.InputError, match="HH:MM:SS"):
        broydenlab.convergence_map(
            "example1", out=tmp_path / "map", cluster="pbs", cluster_options={"walltime": "soon"}
        )


def test_a_dry_run_from_python(tmp_path):
    plan = broydenlab.run(problem="example4", series=2, out=tmp_path / "out", dry_run=True)
    assert plan[["tol", "runs"]].to_numpy().tolist() == [["1e-1000", 125_000]] * 5
    assert not list(tmp_path.iterdir())


def test_a_warning_points_at_the_callers_line(make_folder):
    folder = make_folder(problem="example1", series=1, j=3, runs=4, shard_size=2)
    min(folder.glob("*/*/*.parquet")).unlink()
    with warnings.catch_warnings(record=True, action="always") as caught:
        broydenlab.table(folder)
    assert [warning.filename for warning in caught] == [__file__]
