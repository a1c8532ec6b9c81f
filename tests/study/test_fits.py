import numpy as np
import pytest
from scipy import special, stats

import bayes_ems as ems
from bayes_ems.storage.arviz import leave_one_day_out
from bayes_ems.study import accuracy
from bayes_ems.study.years import two_years

# The paper's algorithm on R's mgcv, K = 4: the second year's RMSPE without and with IntGARCH.
REFERENCE = {
    "Seattle": ("seattle_2017_2018_clean.csv", (1.0610, 1.0602)),
    "Queens": ("queens_2014_2015_clean.csv", (1.2447, 1.1790)),
}
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")]


@pytest.mark.parametrize("name", REFERENCE)
def test_next_years_rmspe_is_as_good_as_the_papers_algorithm_on_mgcv(data, name):
    file, theirs = REFERENCE[name]
    train, test = two_years(ems.read_calls(data / "reference" / file), None).values()
    fitted = ems.fit(train, "paper", method="map").update(test).fitted().set_index("timestamp")
    for column, reference in zip(("mu", "lambda"), theirs, strict=True):
        rates = fitted[column].reindex(test.timestamps).to_numpy()
        assert accuracy.scores(test, rates)["rmspe"] <= reference + 0.004


@pytest.mark.usefixtures("unoptimised")
def test_leaving_a_day_out_agrees_with_fitting_without_it():
    calls = ems.example_calls(start="2007-01-02", days=56)
    spec = ems.ModelSpec.paper(factors=1, recursion="none")

    def log_density(model, day):
        draws = model.factors()
        log_mu = (draws["L"].isel(date=day) * draws["F"]).sum("factor").to_numpy().reshape(-1, 24)
        each = stats.poisson.logpmf(calls.counts[day], np.exp(log_mu)).sum(axis=1)
        return special.logsumexp(each) - np.log(len(each))

    model = ems.fit(calls, spec, draws=500)
    elpd, doubtful = leave_one_day_out(model._posterior, calls)
    seen = np.array([log_density(model, day) for day in range(56)])
    day = 1 + int(np.argmax(np.where(doubtful, 0, seen - elpd)[1:-1]))
    without = ems.Calls(calls.first_day, calls.counts, calls.exposure * (np.arange(56) != day)[:, None])
    exact = log_density(ems.fit(without, spec, draws=500), day)
    assert abs(elpd[day] - exact) < (seen[day] - exact) / 3
