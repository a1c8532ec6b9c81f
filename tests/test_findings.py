"""Findings and errors name settings in one way, and each front end words them in its own."""

import ast
import pickle
import re
import threading
from pathlib import Path

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

import bayes_ems as ems
from bayes_ems.cli.commands import build
from bayes_ems.cli.flags import as_flags
from bayes_ems.findings import Finding, mentioned, setting
from bayes_ems.listener import listening, muted, warn

PACKAGE = Path(ems.__file__).parent


def texts(paths):
    """Every piece of text in some source files."""
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield path.name, node.value


@pytest.mark.parametrize(
    ("python", "terminal"),
    [
        ("Raise `max_units=`.", "Raise --max-units."),
        ("`standards='90% in 12'`", "--standard '90% in 12'"),
        ("`day_first=False` or `day_first=True`", "--month-first or --day-first"),
        ("`where=['Unit Type=A', 'k=B']`", "--where 'Unit Type=A' --where k=B"),
        ("the `start` column, and `a=b c`", "the `start` column, and `a=b c`"),
    ],
)
def test_the_terminal_words_a_setting_as_a_flag(python, terminal):
    assert as_flags(python) == terminal


@given(st.text())
def test_any_name_of_a_column_comes_back_from_a_message(name):
    assert mentioned(f"Use {setting('time', name)}.") == {"time": name}


def test_an_error_gives_its_remedy_as_data_and_as_each_front_end_would(cli, tmp_path):
    (tmp_path / "calls.csv").write_text("time\n01/02/2024 08:00\n03/04/2024 09:00\n")
    with pytest.raises(ems.InputError, match="`day_first=False`") as caught:
        ems.read_calls(tmp_path / "calls.csv")
    assert list(caught.value.settings) == ["day_first"]
    assert "Add --month-first if" in cli("counts", tmp_path / "calls.csv").stderr


def test_only_the_terminal_names_flags_and_each_setting_that_is_named_has_one():
    flags = {
        flag
        for command in typer.main.get_command(build()).commands.values()
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
    }
    about_the_terminal = {"findings.py", "settings_file.py"}
    paths = [path for path in PACKAGE.rglob("*.py") if "cli" not in path.parts[len(PACKAGE.parts) :]]
    found = [(name, text) for name, text in texts(paths) if name not in about_the_terminal]
    assert [(name, text) for name, text in found if re.search(r"--[a-z]", text)] == []
    only_in_the_app = {PACKAGE / "workflow" / "what_if.py", *(PACKAGE / "app").glob("*.py")}
    shown = [text for name, text in texts(set(paths) - only_in_the_app) if name not in about_the_terminal]
    named = {as_flags(setting(name)) for text in shown for name in re.findall(r"`([a-z_]+)=", text)}
    assert len(named) > 30
    assert named - flags == set()


def test_a_finding_is_text_and_keeps_its_data_between_processes():
    finding = pickle.loads(pickle.dumps(Finding("few_jobs", "Give `on_duty=`.", "grave", jobs=3)))
    assert finding == "Give `on_duty=`."
    assert (finding.kind, finding.severity, finding.figures) == ("few_jobs", "grave", {"jobs": 3})
    assert finding.settings == {"on_duty": None}


def test_muting_one_thread_leaves_another_heard():
    heard, is_muted, is_done = [], threading.Event(), threading.Event()

    def quiet():
        with muted():
            is_muted.set()
            warn("a", "unheard")
            is_done.wait(10)

    with listening(on_finding=heard.append):
        thread = threading.Thread(target=quiet)
        thread.start()
        is_muted.wait(10)
        warn("b", "heard")
        is_done.set()
        thread.join()
    assert heard == ["heard"]
