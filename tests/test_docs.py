"""The manual's examples run, its links lead somewhere, and its references are complete and up to date."""

import re
import shlex
import shutil
import tomllib
from contextlib import chdir
from pathlib import Path

import pytest
import typer

import bayes_ems as ems
from bayes_ems.app.controls import CONTROLS
from bayes_ems.cli.commands import build
from scripts import reference

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
README, TUTORIAL = ROOT / "README.md", DOCS / "tutorials" / "analyst.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
COMMANDS = typer.main.get_command(build()).commands

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page, languages="python|sh"):
    return re.findall(rf"^```({languages})\n(.*?)^```", read(page), re.MULTILINE | re.DOTALL)


def command_lines(code):
    return [shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines()]


def flags_of(command):
    return {flag for p in command.params for flag in (*p.opts, *p.secondary_opts) if flag.startswith("-")}


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


HOW_TOS = [page for page in PAGES if page.parent.name == "how-to" and blocks(page)]


def run_examples(page, folder, names, cli):
    """Commands run in this process too, so that all the examples share their compiled programs."""
    with chdir(folder):
        for language, code in blocks(page):
            if language == "python":
                exec(compile(code, str(page), "exec"), names)
                continue
            for program, *words in command_lines(code):
                assert program == "bayes-ems"
                done = cli(*words)
                assert done.exit_code == 0, done.stderr
    return names


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory, cli):
    folder = tmp_path_factory.mktemp("tutorial")
    return folder, run_examples(TUTORIAL, folder, {}, cli)


@pytest.mark.slow
def test_the_readmes_example_runs(tmp_path, cli):
    assert "plan" in run_examples(README, tmp_path, {}, cli)


@pytest.mark.slow
def test_the_tutorial_ends_in_a_report(tutorial):
    folder, _ = tutorial
    assert (folder / "out" / "report.html").exists()


@pytest.mark.slow
@each(HOW_TOS)
def test_a_how_to_carries_on_from_the_tutorial(page, tutorial, tmp_path, cli):
    folder, names = tutorial
    run_examples(page, shutil.copytree(folder, tmp_path / "copy"), dict(names), cli)


def test_no_example_is_left_unrun():
    elsewhere = DOCS / "background" / "paper.md"  # tests/inference/test_program.py runs this one.
    assert set(filter(blocks, PAGES)) == {README, TUTORIAL, *HOW_TOS, elsewhere}


@pytest.mark.parametrize(
    ("page", "kind"), [("reference/service-file.md", ems.Service), ("background/model.md", ems.ModelSpec)]
)
def test_the_files_that_are_shown_can_be_read(page, kind, tmp_path):
    ((_, text),) = blocks(DOCS / page, "toml")
    (path := tmp_path / "shown.toml").write_text(text)
    assert kind.read(path) != kind()


@each(PAGES)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r'(?:\]\(|src=")(?!https?:)([^)#"]*)#?([^)"]*)', read(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@each([page for page in PAGES if page.parent.name != "results"])  # The benchmarks have flags of their own.
def test_the_flags_that_are_named_exist(page):
    known = set().union(*map(flags_of, COMMANDS.values()))
    assert set(re.findall(r"`(--[a-z-]+)", read(page))) <= known
    for _, code in blocks(page, "sh|text"):
        for name, rest in re.findall(r"^bayes-ems (\w+)(.*)", code.replace("\\\n", ""), re.MULTILINE):
            assert set(re.findall(r"--[a-z-]+", rest)) <= flags_of(COMMANDS[name])


def test_the_planners_tutorial_has_the_apps_own_words_and_no_flag():
    text = " ".join(read(DOCS / "tutorials" / "planner.md").split())
    templates = " ".join(map(read, (ROOT / "bayes_ems" / "app" / "templates").iterdir()))
    labels = {words for control in CONTROLS.values() for words in (control.label, *control.options.values())}
    assert [
        words
        for words in re.findall(r"\*\*(.*?)\*\*", text)
        if words not in labels and words not in templates
    ] == []
    assert "--" not in text


def test_the_generated_pages_are_up_to_date():
    stale = [path.name for path, text in reference.pages().items() if read(path) != text]
    assert not stale, "Run `python -m scripts.reference`."


def sections(page, marks):
    parts = re.split(rf"^{marks} (.*)\n", read(DOCS / "reference" / page), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def test_every_public_name_and_member_is_in_the_reference():
    found = sections("api.md", "###")
    for name in ems.__all__:
        members = [one for one in set(dir(getattr(ems, name))) - set(dir(Exception)) if one[0] != "_"]
        text = found[name]
        assert [one for one in members if f"`{one}`" not in text and f"{name}.{one}(" not in text] == []


def test_every_flag_is_in_the_reference():
    found = sections("commands.md", "##")
    for name, command in COMMANDS.items():
        own, shared = (set(re.findall(r"`(-[a-z-]+)", found[part])) for part in (name, "Shared flags"))
        assert {p.opts[0] for p in command.params} & flags_of(command) <= own
        assert flags_of(command) <= own | shared


def test_the_architecture_has_the_layers_that_are_enforced():
    layers = tomllib.loads(read(ROOT / "pyproject.toml"))["tool"]["importlinter"]["contracts"][0]["layers"]
    table = read(DOCS / "background" / "architecture.md").partition("\n## ")[0]
    assert re.findall(r"^\| `(\w+)`", table, re.MULTILINE) == layers[-2::-1]


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {ems.__version__}\n" in read(ROOT / "CITATION.cff")
