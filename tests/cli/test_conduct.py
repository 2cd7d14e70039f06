"""Exit codes, messages, imports and signals."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from skdemog.cli import _inspect, _terminal
from skdemog.cli._notes import condensed
from skdemog.cli._wording import worded
from skdemog.exceptions import InputError, Remedy
from skdemog.io import _pipeline
from skdemog.models import LeeCarter
from tests.support import ROOT

AUSTRALIA = "forecast --example australia --horizon 2 --paths 20"


def python(*arguments, **options):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, *arguments], env=environment, text=True, **options)


@pytest.mark.parametrize("command", ["", "inspect", "forecast", "compare"])
def test_help_has_examples(run, command):
    done = run(f"{command} --help")
    assert done.code == 0
    assert f"Examples:\n  skdemog {command}" in done.out


def test_help_imports_no_numpy_and_inspect_no_sktime():
    script = """
import sys
from skdemog.cli import main
assert main(["forecast", "--help"]) == 0 and "numpy" not in sys.modules
assert main(["inspect", "--example", "australia"]) == 0
assert not {"sktime", "sklearn", "matplotlib"} & set(sys.modules)
"""
    done = python("-c", script, capture_output=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("forecast", "Give a FILE or an --example"),
        ("predict", "No such command"),
        ("forecast absent.csv", "Cannot read absent.csv"),
        ("forecast denmark", "--example denmark"),
        ("forecast .", "This is a folder"),
        (f"{AUSTRALIA} --exposure x", "--exposure goes with a FILE"),
        (f"{AUSTRALIA} --model lee-cater", "Did you mean lee-carter?"),
        (f"{AUSTRALIA} --model lee-miller", "model of mortality"),
        (f"{AUSTRALIA} --model poisson-lee-carter", "Add --exposure FILE"),
        (f"{AUSTRALIA} --model product-ratio", "Choose more with --group"),
        (f"{AUSTRALIA} --param decay", "a name, '=' and a value"),
        (f"{AUSTRALIA} --param decay=1", "auto has pooling"),
        (f"{AUSTRALIA} --param kind=mortality", "with --kind"),
        (f"{AUSTRALIA} --model lee-carter --param adjust=x", "adjust must be one of"),
        (f"{AUSTRALIA} --model lee-carter --param score_forecaster=3", "auto-arima"),
        (f"{AUSTRALIA} --model lee-carter --param score_forecaster__x=3", "Name the part"),
        (f"{AUSTRALIA} --model bell-monsell --param n_components=nan", "got nan"),
        ("compare --example australia --paths 1000000000000", "fewer --paths"),
        (f"{AUSTRALIA} --paths 1000000000000", "fewer --paths"),
        (f"{AUSTRALIA} --horizon 0", "--horizon"),
        (f"{AUSTRALIA} --coverage 80,100", "below 100"),
        (f"{AUSTRALIA} --jobs 0", "-1 for all"),
        (f"{AUSTRALIA} --per nan", "above 0"),
        (f"{AUSTRALIA} --years 2000-1990", "write 1950-2019"),
        (
            f"{AUSTRALIA} --years -1900",
            "--years must include some of the table's, 1950-2021; got -1900",
        ),
        (f"{AUSTRALIA} --exclude-years 20", "1918,2020-2022"),
        (f"{AUSTRALIA} --max-age 42", "--max-age must be the lowest age"),
        (f"{AUSTRALIA} --group male", "--group must be among"),
        (f"{AUSTRALIA} --column rate=x", "--column maps 'rate' to 'x'"),
        ("compare --example australia --origins 2021", "--origins must be among 1952-2020"),
        ("compare --example australia --years 2019-", "needs 3 years to fit"),
    ],
)
def test_bad_input_exits_with_2_and_a_plain_message(run, line, words):
    done = run(line)
    assert (done.code, done.out) == (2, "")
    assert "Error: " in done.err
    assert words in done.text
    assert not any(Path().iterdir())


def test_data_of_no_clear_kind_ask_for_it(run):
    rows = [f"{year},{age},0.01" for year in range(2000, 2012) for age in (30, 40, 50)]
    Path("flat.csv").write_text("\n".join(["year,age,rate", *rows]))
    assert "--kind mortality" in run("forecast flat.csv").err
    assert "--kind mortality" in run("inspect flat.csv").text


@pytest.mark.parametrize("command", [AUSTRALIA, "compare --example australia --origins 2010"])
def test_a_bug_in_a_model_keeps_its_traceback(run, monkeypatch, command):
    # numpy raises a ValueError here, from a line of the package.
    monkeypatch.setattr(LeeCarter, "_estimate", np.reshape)
    with pytest.raises((ValueError, TypeError)):
        run(f"{command} --model lee-carter")


def test_a_bug_in_the_reader_keeps_its_traceback_under_the_files_name(run, monkeypatch):
    Path("a.csv").write_text("year,age,rate")
    monkeypatch.setattr(_pipeline, "read_sheets", lambda *given: int("x"))
    with pytest.raises(ValueError, match="invalid literal"):
        run("inspect a.csv")


def test_ctrl_c_is_quiet(run, monkeypatch):
    def interrupt(options):
        raise KeyboardInterrupt

    monkeypatch.setattr(_inspect, "load", interrupt)
    assert run("inspect --example usa") == (130, "", "")


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = python("-m", "skdemog", "--help", stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


def test_progress_goes_to_stderr(run, monkeypatch):
    monkeypatch.setattr(_terminal, "_SECONDS_BEFORE_BAR", 0)
    done = run(AUSTRALIA)
    assert "Forecasting" in done.err
    assert "Forecasting" not in done.out


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"per": 100_000}, "--per 100000"),
        ({"values": "log_rates"}, "--values log-rates"),
        ({"columns": {"group": ...}}, "--column group=NAME"),
        ({"group": {"geo": "FR"}}, "--group geo=FR"),
        ({"group": "All races", "decimal": ","}, "--group 'All races' --decimal ,"),
        ({"adjust": "none"}, "--param adjust=none"),
        ({"exclude_years": [1918, 2020, 2021]}, "--exclude-years 1918,2020-2021"),
    ],
)
def test_remedies_name_flags(options, flags):
    in_python = Remedy("Use skdemog.measures.extend_ages.", command_line="")
    error = InputError("is odd.", Remedy("Pass {}.", **options), in_python, subject="LeeCarter")
    assert worded(error) == f"The model lee-carter is odd. Pass {flags}."
    assert worded(pickle.loads(pickle.dumps(error))) == worded(error)


def test_the_text_of_a_message_is_never_rewritten():
    problem = "The label 'per=1000 LeeCarter' is no age."
    assert worded(InputError(problem)) == problem


def test_notes_that_repeat_for_many_groups_are_counted():
    notes = [f"In the group {name}: The fit did not settle in 50 steps." for name in "abcd"]
    first, second = condensed([*notes, "Something else."])
    assert first == f"{notes[0]} (3 more notes like this are in the JSON record.)"
    assert second == "Something else."
