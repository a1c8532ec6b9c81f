import dataclasses
import re
import tomllib
from pathlib import Path

import pytest

import bayes_ems as ems
from bayes_ems.study.settings import StudySettings

MODELS = Path(__file__).parents[2] / "models"


@pytest.mark.parametrize("name", ["default", "paper"])
def test_the_file_equals_the_built_in_spec(name):
    assert ems.ModelSpec.read(MODELS / f"{name}.toml") == ems.ModelSpec.read(name)


def test_the_default_file_shows_every_setting():
    uncommented = re.sub(r"(?m)^# (?=\w+ = )", "", (MODELS / "default.toml").read_text())
    shown = tomllib.loads(uncommented)
    assert set(shown) == {"base", *(field.name for field in dataclasses.fields(ems.ModelSpec))}


def test_each_model_of_the_study_has_its_file():
    settings = StudySettings(method="map", factors=4, max_factors=4, replications=2, penalty_on="all", seed=0)
    studied = {f"paper-{one.model}": one.spec for one in settings.candidates() if one.spec.factors == 4}
    studied["paper"] = studied.pop("paper-intgarch")
    assert {path.stem: ems.ModelSpec.read(path) for path in MODELS.glob("paper*.toml")} == studied
