import os
import subprocess
import sys

import pytest

from bayes_ems import runtime

V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/pod/job", {"pod/cpu.max": "300000 100000\n", "pod/job/cpu.max": "max 100000\n"}, 3),
        ("2:memory:/\n1:cpu,cpuacct:/docker/abc", V1 | {"cpu/cpu.cfs_quota_us": "400000\n"}, 4),
        ("1:cpu:/", V1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, 64),
        (None, {}, 64),
    ],
)
def test_cores_respect_a_quota(tmp_path, monkeypatch, groups, files, cores):
    for name, text in (files | ({"own": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(runtime, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(runtime, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert runtime.cores() == cores


def compile_something(cache):
    code = "from bayes_ems import runtime; runtime.prepare(); import jax; jax.jit(lambda x: x + 1)(1)"
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"BAYES_EMS_CACHE": str(cache)}, check=True)


@pytest.mark.slow
def test_a_truncated_entry_is_compiled_again(tmp_path):
    compile_something(tmp_path)
    (entry,) = tmp_path.glob("*-cache")
    whole, written = entry.read_bytes(), entry.stat().st_mtime_ns
    compile_something(tmp_path)
    assert entry.stat().st_mtime_ns == written
    entry.write_bytes(whole[: len(whole) // 2])
    compile_something(tmp_path)
    assert entry.stat().st_size > 0.9 * len(whole)


def test_the_cache_keeps_its_newest_entries_and_other_files(tmp_path):
    (tmp_path / "checked").touch()
    names = [f"jit_f-{age:064x}-cache" for age in range(4)]
    for age, name in enumerate([*names, "my-cache"]):
        (tmp_path / name).touch()
        os.truncate(tmp_path / name, runtime.CACHE_BYTES * 2 // 5)
        os.utime(tmp_path / name, (1000 - age, 1000 - age))
    compile_something(tmp_path)
    assert [(tmp_path / name).exists() for name in (*names, "my-cache")] == [True, True, False, False, True]
