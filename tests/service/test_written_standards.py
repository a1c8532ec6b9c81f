"""Standards as planners write them."""

import pytest

import bayes_ems as ems
from bayes_ems import listener
from bayes_ems.service.response import covered, fitted_to, priority_names
from bayes_ems.service.standards import ResponseSettings, Standard, read_standards


@pytest.mark.parametrize(
    ("written", "priority", "limit", "share"),
    [
        ("90th percentile 15 min", None, 15, 0.9),
        ("Cat 2 90th centile: 40 minutes", "Cat 2", 40, 0.9),
        ("P1 90% in 9", "P1", 9, 0.9),
        ("1: 90% in 8m59s", "1", 8 + 59 / 60, 0.9),
        ("1 - 90 percent of calls within 8 min 59 sec", "1", 8 + 59 / 60, 0.9),
        ("1: 90% in 00:08:59", "1", 8 + 59 / 60, 0.9),
        ("90% in 8:59", None, 8 + 59 / 60, 0.9),
        ("1: 87,5% in 8,5", "1", 8.5, 0.875),
        ("87,5 % <= 480s", None, 8, 0.875),
        ("3: 90% in 2 hours", "3", 120, 0.9),
        ("3: 90% in 1h30", "3", 90, 0.9),
        ("3: 90% in 2:00 hours", "3", 120, 0.9),
        ("at least 90% in under 9", None, 9, 0.9),
        ("1: average 7", "1", 7, None),
        ("mean response time of 18", None, 18, None),
        ("1: median 7", "1", 7, 0.5),
        ("1,2: 90% in 10", "1,2", 10, 0.9),
    ],
)
def test_a_standard_is_read_and_said_back(written, priority, limit, share):
    said = []
    with listener.listening(on_account=said.append):
        (standard,) = read_standards(written)
    assert standard == Standard(priority, limit, share)
    assert read_standards(str(standard)) == (standard,)
    assert written == str(standard) or f"read as '{standard} minutes'" in said[0]


def test_minutes_that_may_be_hours_are_warned_of():
    with pytest.warns(ems.EmsWarning, match="'3: 90% in 2 minutes'.*'2:00 hours'"):
        assert read_standards("3: 90% in 2:00") == (Standard("3", 2, 0.9),)


@pytest.mark.parametrize("written", ["90%", "90% in", "in 9", "90% in 8 9", "90% in 9 days", "1: 90% over 9"])
def test_what_is_no_standard_is_refused(written):
    with pytest.raises(ems.InputError, match="90% in 10"):
        read_standards(written)


def covers(names, priority):
    names = names.split(";")
    priorities = [{"name": name, "share": 1 / len(names)} for name in names]
    service = ems.Service(50, priorities=priorities, responses=[{"handling": 1, "travel": 7}])
    (standard,) = fitted_to(service, ResponseSettings(standards=f"{priority}: 90% in 9")).standards
    return [
        name for name, counts in zip(names, covered(standard, priority_names(service)), strict=True) if counts
    ]


@pytest.mark.parametrize(
    ("names", "priority", "expected"),
    [
        ("1;2;12;3", "2, 1", ["1", "2"]),
        ("1;2;3;4", "P1-3", ["1", "2", "3"]),
        ("Cat 1;Cat 2", "1", ["Cat 1"]),
        ("E;D;C;B", "Echo and Delta", ["E", "D"]),
        ("1+2;3", "1,2", ["1+2"]),
        ("a,b;a;b;c", "a,b", ["a,b"]),
        ("1;2", "All", ["1", "2"]),
    ],
)
def test_the_priorities_that_a_standard_covers(names, priority, expected):
    assert covers(names, priority) == expected


@pytest.mark.parametrize(("names", "priority"), [("1;2", "1,3"), ("1+2;3", "1")])
def test_a_priority_that_the_service_lacks_is_refused(names, priority):
    with pytest.raises(ems.InputError, match="The priorities are"):
        covers(names, priority)


def test_a_priority_with_a_control_character_is_read_back(tmp_path):
    service = ems.Service(50, priorities=[{"name": 'a\x7f"\\\x01', "share": 1}])
    service.save(tmp_path / "service.toml")
    assert ems.Service.read(tmp_path / "service.toml") == service
