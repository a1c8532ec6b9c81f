import dataclasses

import pandas as pd
import pytest

from bayes_ems import InputError, ModelSpec
from bayes_ems.design import events


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_changes_its_base(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text('base = "paper"\nfactors = 3\nregime_hours = [8, 18]\n', encoding)
    assert ModelSpec.read(path) == ModelSpec.paper(factors=3, regime_hours=(8, 18))
    with pytest.raises(dataclasses.FrozenInstanceError):
        ModelSpec.read(path).factors = 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("factor = 3", "no model setting 'factor'. Did you mean `factors`"),
        ("factors = 0", "from 1 to 12"),
        ("factors = true", "a whole number"),
        ('level = "no"', "true or false"),
        ('recursion = "arma"', "one of intgarch"),
        ("thresholds = [1.2, 1.3]", "c1 < 1 < c2"),
        ('special_dates = ["13-01"]', "12-25"),
        ("factors 3", "should be TOML"),
        ('base = "mine"', '"default" or "paper"'),
    ],
)
def test_a_wrong_setting_names_the_file_and_the_remedy(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        ModelSpec.read(tmp_path / "bad.toml")


def test_a_holiday_on_a_weekend_moves_its_day_off():
    table = events.calendar_events(ModelSpec(holidays="us-wa"), pd.date_range("2021-01-01", periods=3))
    july = table[table.date.between("2021-07-01", "2021-07-31")]
    assert list(zip(july.date.dt.day, july.name, strict=True)) == [
        (4, "Independence Day"),
        (5, events.DAY_OFF),
        (6, events.DAY_BACK),
    ]


@pytest.mark.parametrize(("region", "message"), [("XX", "ISO country code"), ("GB-ZZ", "WLS")])
def test_an_unknown_region_is_refused(region, message):
    with pytest.raises(InputError, match=message):
        events.calendar_events(ModelSpec(holidays=region), pd.date_range("2021-01-01", periods=3))
