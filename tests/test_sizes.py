"""A size that would not fit in memory is refused before any work."""

import pytest

import bayes_ems as ems


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ({"draws": 10**9}, "from 10 to 12,000"),
        ({"chains": 16, "draws": 3001}, "from 10 to 3,000"),
        ({"chains": 10**6}, "from 1 to 16"),
    ],
)
def test_too_many_draws_are_refused(sizes, message):
    with pytest.raises(ems.InputError, match=message):
        ems.fit(ems.example_calls(days=30), **sizes)
