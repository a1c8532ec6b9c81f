import pandas as pd
import pytest

from bayes_ems import EmsWarning, InputError, read_calls

PRIORITIES = [1, 2, 2, 3, 3, 3, 3, *[10] * 8]
TIMES = pd.date_range("2024-01-13 08:05", periods=len(PRIORITIES), freq="7min")


def count(where, priorities=PRIORITIES, name="Priority"):
    calls = read_calls(pd.DataFrame({"received": TIMES, name: priorities}), where=where, count="none")
    return calls.counts.sum()


@pytest.mark.parametrize("written", [int, str, "{:.1f}".format])
@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("Priority<=2", 3),
        ("priority < 2", 1),
        ("Priority>=3", 12),
        ("Priority>2.5", 12),
        ("Priority≤2", 3),
        ("Priority=2", 2),
        ("Priority != 2", 13),
        (["Priority>1", "Priority<10"], 6),
        (["Priority<10", "Priority!=2"], 5),
    ],
)
def test_numbers_are_compared_as_numbers(where, expected, written):
    assert count(where, list(map(written, PRIORITIES))) == expected


@pytest.mark.parametrize(
    "operator", ["~=", "=~", "==", "=>", "=<", "<>", "^=", "*=", "!==", "!<", "<<", "~", " in "]
)
def test_other_operators_are_refused(operator):
    with pytest.raises(InputError, match="COLUMN=VALUE"):
        count(f"Priority{operator}2")


def test_comparisons_that_cannot_be_made():
    with pytest.raises(InputError, match="operator"):
        count({"Priority<": 2})
    with pytest.raises(InputError, match="'B' is not a number"):
        count("Priority<=B")
    with pytest.raises(InputError, match="15 rows with no number"):
        count("Priority<=2", "High")
    with pytest.warns(EmsWarning, match="leaves out 1 row with no number .*'E'"):
        assert count("Priority<=2", ["E", *map(str, PRIORITIES[1:])]) == 2


def test_signs_in_names_and_values():
    assert count("Age>65=2", name="Age>65") == count("Urgent?=2", name="Urgent?") == 2
    assert count("Age=<5", ["<5"] * 5 + ["5-9"] * 10, "Age") == 5
