from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.study import page
from bayes_ems.study.findings import findings

SPEC = ems.ModelSpec.paper(factors=1)


@pytest.fixture(scope="module")
def calls():
    return ems.example_calls(start="2007-12-01", days=62)


@pytest.fixture(scope="module")
def run(cli, calls, tmp_path_factory):
    """The command's result, its folder, and the study that it saved."""
    folder, studies = tmp_path_factory.mktemp("paper"), []
    export = folder / "<b>calls.csv"
    calls.to_frame().to_csv(export, index=False)
    render = page.render
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            page, "render", lambda results, images: studies.append(results) or render(results, images)
        )
        quick = ["--method", "map", "--max-factors", 1, "--replications", 4]
        result = cli("paper", export, "--years", 2007, 2008, *quick, "--out", folder / "out")
    assert result.exit_code == 0, result.stderr
    return result, folder / "out", studies[0]


@pytest.fixture(scope="module")
def study(run):
    from bayes_ems.study.study import PaperStudy

    return PaperStudy(run[2])


@pytest.mark.slow
def test_the_command_writes_tables_figures_and_a_page_that_shows_them(run, study):
    result, folder, _ = run
    figures = {f"figure{number}.png" for number in range(1, 10)}
    tables = {f"{name}.csv" for name in study.tables}
    assert {path.name for path in folder.iterdir()} == {"report.html", *figures, *tables}
    text = (folder / "report.html").read_text()
    assert text.count("data:image/png") == 9
    assert "<b>calls" not in text
    assert all(f"{value:.4f}" in text for value in pd.read_csv(folder / "table1.csv")["rmsae"])
    assert "2007 has only 30 complete days" in result.stderr
    assert not result.stdout


@pytest.mark.slow
def test_every_model_is_scored_on_the_same_hours_in_both_directions(study):
    table = study.to_frame()
    assert table.groupby(["fit_year", "test_year"]).size().to_dict() == {(2007, 2008): 8, (2008, 2007): 8}
    assert (table["hours"] + table["undefined"] == 30 * 24).all()
    assert len(study.tables["staffing"]) == len(study.tables["t_ratios"]) == 2 * 12 * 4


@pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
@pytest.mark.slow
def test_table_1_agrees_with_fitting_and_scoring_by_hand(calls, study):
    model = ems.fit(calls.between("2008-01-01"), SPEC, method="map")
    hours = model.update(calls.between(until="2007-12-31")).fitted()
    pearson = (hours["calls"] - hours["lambda"]) / np.sqrt(hours["lambda"])
    row = study.to_frame().query("test_year == 2007 and model == 'intgarch'").iloc[0]
    assert row["rmspe"] == pytest.approx(np.sqrt(np.mean(pearson**2)), abs=1e-4)


@pytest.mark.slow
def test_the_predictive_rule_costs_less_than_the_papers_in_every_setting(study):
    saving = study.tables["t_ratios"].query("plan == 'predictive'")["saving_percent"]
    assert saving.min() > 0
    assert saving.mean() > 5


@pytest.mark.slow
def test_a_finding_fails_in_the_year_whose_results_contradict_it(run):
    results = run[2]
    table = results.tables["table1"].copy()
    with_memory = table["model"] == "intgarch"
    table.loc[with_memory, "rmspe"] = np.where(table.loc[with_memory, "test_year"] == 2007, 9.0, 0.1)
    found = findings(replace(results, tables={**results.tables, "table1": table}))
    verdicts = found[found["finding"] == "IntGARCH improves on the factor model"]
    assert verdicts.set_index("year")["holds"].to_dict() == {2007: False, 2008: True}


@pytest.mark.slow
def test_simple_prediction_does_not_win_by_leaving_out_its_forecasts_of_zero(run):
    results = run[2]
    table = results.tables["table1"].copy()
    table.loc[table["model"] == "simple", ["rmspe", "undefined"]] = [[0.1, 0], [0.1, 5]]
    found = findings(replace(results, tables={**results.tables, "table1": table}))
    verdicts = found[found["finding"] == "With constraints, it is better than simple prediction"]
    assert verdicts.set_index("year")["holds"].to_dict() == {2007: True, 2008: False}


@pytest.mark.slow
def test_bands_are_drawn_only_from_several_draws(run):
    results = run[2]
    spread = np.array([[0.9], [1.1]])
    fits = {year: replace(fit, eta=fit.eta * spread) for year, fit in results.fits.items()}
    bands = [len(page.FIGURES[6](one).axes[1].collections) for one in (results, replace(results, fits=fits))]
    assert bands == [0, 1]


@pytest.mark.slow
def test_a_failure_while_saving_leaves_earlier_outputs_alone(study, tmp_path, monkeypatch):
    def interrupt(results):
        raise KeyboardInterrupt

    (tmp_path / "table1.csv").write_text("earlier")
    monkeypatch.setattr(page, "images", interrupt)
    with pytest.raises(KeyboardInterrupt):
        study.save(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"table1.csv": "earlier"}


@pytest.mark.slow
def test_an_unknown_figure_is_refused(study):
    with pytest.raises(ems.InputError, match="from 1 to 9"):
        study.plot(10)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--replications", 1], "--replications"),
        (["--max-factors", 0], "--max-factors"),
        (["--max-factors", 2, "--factors", 3], "from 1 to 2"),
        (["--years", 2007, 2009], "0 complete days in 2009"),
        (["--tz", "Europe/London"], "need a FILE"),
    ],
)
def test_bad_flags_are_refused_before_any_work(cli, tmp_path, flags, message):
    result = cli("paper", *flags, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


def test_an_input_in_the_output_folder_is_not_overwritten(cli, calls, tmp_path):
    calls.to_frame().to_csv(tmp_path / "staffing.csv", index=False)
    result = cli("paper", tmp_path / "staffing.csv", "--out", tmp_path)
    assert result.exit_code == 2
    assert "overwrite an input" in result.stderr


def test_zones_are_added_up_with_a_caution_before_any_fit(calls, monkeypatch):
    north = calls.counts // 2
    parts = {"North": north, "South": calls.counts - north}
    zoned = replace(calls, zones={name: replace(calls, counts=counts) for name, counts in parts.items()})
    monkeypatch.setattr("bayes_ems.study.study.fit_and_test", fit := Mock(side_effect=KeyboardInterrupt))
    with pytest.warns(ems.EmsWarning) as caught, pytest.raises(KeyboardInterrupt):
        ems.paper_study(zoned)
    assert any("adds up its 2 zones" in str(warning.message) for warning in caught)
    fitted = fit.call_args.args[0]
    assert fitted.counts[:30].sum() == calls.counts[:30].sum()
