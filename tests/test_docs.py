"""The manual's examples run, its links lead somewhere, and its references are complete."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import bayes_ems as ems
from bayes_ems.cli.commands import build

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        else:
            done = subprocess.run(["bash", "-ec", code], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_results_have_the_members_that_the_manual_gives_them():
    rows = re.findall(
        r"^\| `(\w+)(?:\(\))?` \| .* \| (`\w+`(?:, `\w+`)+) \|$", (ROOT / "docs" / "api.md").read_text(), re.M
    )
    assert len(rows) == 5
    for member, names in rows:
        for kind in (getattr(ems, name) for name in re.findall(r"\w+", names)):
            assert member in [*dir(kind), *getattr(kind, "__dataclass_fields__", ())], (kind, member)


def test_every_public_name_and_flag_is_documented():
    api, commands = ((ROOT / "docs" / name).read_text() for name in ("api.md", "commands.md"))
    assert [name for name in ems.__all__ if not re.search(rf"`{name}\b", api)] == []
    flags = {
        flag
        for command in typer.main.get_command(build()).commands.values()
        for p in command.params
        for flag in p.opts
    }
    assert [
        flag for flag in flags if flag.startswith("--") and not re.search(rf"{flag}(?![\w-])", commands)
    ] == []
