"""Whatever the operating system refuses is one message and a failing status, and loses nothing."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems import files
from bayes_ems.tables import writing

COMMAND = (sys.executable, "-m", "bayes_ems")
ZONES = ("Łódź", "北区")


@pytest.fixture
def export(tmp_path):
    times = pd.date_range("2024-05-01", periods=600, freq="20min")
    pd.DataFrame({"time": times, "zone": ZONES * 300}).to_csv(tmp_path / "calls.csv", index=False)
    return tmp_path / "calls.csv"


@pytest.fixture
def left_pipe():
    """A pipe whose reader has gone, as `head` does."""
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def write_all(folder, *names):
    with files.together():
        for name in names:
            with files.replacing(folder / name) as draft:
                draft.write_text("new")


def refuse_renames(monkeypatch, refused):
    rename = Path.replace

    def replace(source, target):
        if fault := refused(source, target):
            raise fault
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", replace)


@pytest.mark.parametrize(
    ("fault", "raised", "message"),
    [
        (PermissionError(errno.EACCES, ""), ems.InputError, "plan.csv.*unchanged.*close the file"),
        (KeyboardInterrupt(), KeyboardInterrupt, None),
    ],
)
def test_a_set_is_rolled_back_when_one_file_cannot_be_replaced(tmp_path, monkeypatch, fault, raised, message):
    for name in ("report.html", "plan.csv", "model.nc"):
        (tmp_path / name).write_text(f"old {name}")
        (tmp_path / name).chmod(0o640)
        os.utime(tmp_path / name, (1000, 1000))
    before = contents(tmp_path)
    refuse_renames(monkeypatch, lambda source, target: target.name == "plan.csv" and fault)
    with pytest.raises(raised, match=message):
        write_all(tmp_path, "report.html", "fresh.csv", "plan.csv", "model.nc")
    assert contents(tmp_path) == before
    assert {(path.stat().st_mode & 0o777, path.stat().st_mtime) for path in tmp_path.iterdir()} == {
        (0o640, 1000)
    }


def test_a_set_that_cannot_be_rolled_back_is_not_called_unchanged(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("old")
    refuse_renames(monkeypatch, lambda source, target: (tmp_path / "a").read_text() == "new" and OSError())
    with pytest.raises(ems.InputError, match=r"could not be put back: \S*a\. They do not go"):
        write_all(tmp_path, "a", "b")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_replaced_output_keeps_its_mode(tmp_path, mode):
    (tmp_path / "plan.csv").touch()
    (tmp_path / "plan.csv").chmod(mode)
    (tmp_path / "usual").touch()
    write_all(tmp_path, "plan.csv", "fresh.csv")
    assert (tmp_path / "plan.csv").stat().st_mode & 0o777 == mode
    assert (tmp_path / "fresh.csv").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_the_next_write_clears_abandoned_drafts_and_nothing_else(tmp_path):
    code = "import os, sys\nfrom bayes_ems.files import replacing\nwith replacing(sys.argv[1]): os._exit(9)"
    subprocess.run([sys.executable, "-c", code, tmp_path / "plan.csv"])
    assert len(contents(tmp_path)) == 1
    old_draft, not_ours, from_elsewhere = ".0123456789ab.part.csv", ".my.part.csv", ".ba9876543210.part.csv"
    for name in (old_draft, not_ours):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (1000, 1000))
    (tmp_path / from_elsewhere).touch()
    write_all(tmp_path, "plan.csv", "shifts.csv")
    assert set(contents(tmp_path)) == {"plan.csv", "shifts.csv", not_ours, from_elsewhere}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("x" * 300 + ".csv", "shorter name"),
        ("new/" + "x" * 300 + ".csv", "shorter name"),
        ("loop/plan.csv", "symbolic links"),
    ],
    ids=["long", "long in a new folder", "loop"],
)
def test_an_impossible_name_is_refused_before_any_work(cli, export, tmp_path, name, message):
    (tmp_path / "loop").symlink_to(tmp_path / "loop")
    done = cli("counts", export, "--out", tmp_path / name)
    assert done.exit_code == 2 and message in done.stderr and done.stderr.count("\n") == 1


def test_a_folder_that_cannot_be_entered_is_refused(tmp_path):
    code = """
import os
from bayes_ems import InputError, files
if os.geteuid() == 0:
    os.seteuid(65534)
try:
    files.check_outputs(["shut/plan.csv"], ["shut/calls.csv"])
except InputError as error:
    print(error)
"""
    (tmp_path / "shut").mkdir(mode=0)
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    (tmp_path / "shut").rmdir()
    assert done.stdout.startswith("Cannot write shut/plan.csv: Permission denied"), done.stderr


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.parquet"])
def test_a_file_that_runs_out_of_room_is_one_message(export, tmp_path, name):
    (tmp_path / name).write_text("old")
    limited = ["sh", "-c", 'ulimit -f 1; exec "$@"', "sh", *COMMAND]
    done = subprocess.run(
        [*limited, "counts", export, "-q", "--out", tmp_path / name], capture_output=True, text=True
    )
    assert done.returncode == 2 and done.stderr.startswith("Error: Cannot write"), done.stderr
    assert done.stderr.count("\n") == 1
    assert contents(tmp_path) == {name: "old", "calls.csv": export.read_text()}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("words", ["counts calls.csv -q", "--help", "--version"])
def test_a_full_standard_output_is_one_message(export, words):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*COMMAND, *words.split()], cwd=export.parent, stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "Cannot write standard output: No space left" in done.stderr


def test_the_file_is_written_though_nobody_reads_the_messages(export, tmp_path, left_pipe):
    words = ["counts", export, "--out", tmp_path / "out.csv"]
    assert subprocess.run([*COMMAND, *words], stdout=left_pipe, stderr=left_pipe).returncode == 0
    assert pd.read_csv(tmp_path / "out.csv").calls.sum() == 600
    assert subprocess.run([*COMMAND, "counts", "absent.csv"], stderr=left_pipe).returncode == 2


def test_other_outputs_are_written_though_nobody_reads_the_table(tmp_path, monkeypatch, left_pipe):
    table = pd.DataFrame({"calls": [1]})
    with open(left_pipe, "w", closefd=False) as stream, files.together():
        monkeypatch.setattr(sys, "stdout", stream)
        writing.write_table(table, None)
        writing.write_table(table, tmp_path / "scores.csv")
    assert contents(tmp_path) == {"scores.csv": "calls\n1\n"}


@pytest.mark.parametrize(
    ("fault", "message"),
    [(MemoryError(), "not enough memory"), (OSError(errno.EIO, "", "a.csv"), "a.csv: Input/output error")],
)
def test_a_stray_error_is_one_message(cli, export, monkeypatch, fault, message):
    def fail(*_):
        raise fault

    monkeypatch.setattr(writing, "write_table", fail)
    done = cli("counts", export, "-q")
    assert done.exit_code == 2 and message in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.parametrize("module", ["typer", "pandas"])
@pytest.mark.parametrize("manner", ["plain", "disguised", "dropped"])
def test_an_interrupt_during_start_up_is_one_message(export, module, manner):
    code = f"""
import signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def plain():
    signal.raise_signal({signal.SIGINT})
def disguised():
    try:
        plain()
    except KeyboardInterrupt:
        raise ImportError("initialization failed")
def dropped():
    type("Finalised", (), dict(__del__=lambda self: plain()))()
    time.sleep(1)
sys.addaudithook(lambda event, args: event == "import" and args[0] == {module!r} and {manner}())
from bayes_ems.cli import main
main()
"""
    done = subprocess.run([sys.executable, "-c", code, "counts", export], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "Interrupted. Earlier outputs are unchanged.\n")


def test_an_interrupt_while_the_flags_are_read_is_one_message():
    code = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
from bayes_ems.cli import main
from bayes_ems import arguments
arguments.share = lambda text: signal.raise_signal(signal.SIGINT)
main()
"""
    done = subprocess.run([sys.executable, "-c", code, "staff", "model.nc"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "Interrupted. Earlier outputs are unchanged.\n")


def test_tables_are_utf8_on_any_console(export):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [*COMMAND, "counts", export, "--zone", "zone"], capture_output=True, env=environment
    )
    header, *rows = done.stdout.decode().splitlines()
    assert done.returncode == 0 and header == "timestamp,hours,calls,zone"
    assert {row.split(",")[-1] for row in rows} == set(ZONES)


def test_only_a_csv_file_with_other_letters_gets_the_mark_that_excel_needs(cli, export, tmp_path):
    cli("counts", export, "--out", tmp_path / "plain.csv")
    cli("counts", export, "--zone", "zone", "--out", tmp_path / "zones.csv")
    assert (tmp_path / "plain.csv").read_bytes().startswith(b"timestamp,")
    assert (tmp_path / "zones.csv").read_bytes().startswith(b"\xef\xbb\xbftimestamp,")
    again = ems.read_calls(tmp_path / "zones.csv", zone="zone")
    assert {name: zone.counts.sum() for name, zone in again.zones.items()} == dict.fromkeys(ZONES, 300)


def test_a_long_workbook_keeps_every_row(tmp_path):
    table = pd.DataFrame({"calls": range(10_003)})
    writing.write_table(table, tmp_path / "long.xlsx")
    pd.testing.assert_frame_equal(pd.read_excel(tmp_path / "long.xlsx", engine="calamine"), table)


@pytest.mark.slow
def test_a_model_file_that_is_open_elsewhere_is_not_called_damaged(tmp_path, monkeypatch):
    path = tmp_path / "model.nc"
    path.write_bytes((Path(__file__).parents[1] / "fixtures/model-format-1.nc").read_bytes())
    with h5py.File(path, "r+"):
        code = "import sys, bayes_ems; bayes_ems.load(sys.argv[1])"
        assert subprocess.run([sys.executable, "-c", code, path]).returncode == 0

    load = ems.load

    def locked(*_):
        raise PermissionError(errno.EACCES, "")

    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(ems.InputError, match=r"Permission denied.*close the file"):
        load(path)
