"""What the study's tables and figures show, and its results in plain words."""

import pandas as pd

from bayes_ems.study import accuracy
from bayes_ems.study.results import Results
from bayes_ems.study.settings import PREDICTIVE, SMOOTH
from bayes_ems.study.years import usable_days
from bayes_ems.wording import listed, with_notes

TABLES = {
    "table1": "every model's errors on the year it was not fitted to",
    "in_sample": "the same on the year it was fitted to, and the gain from each factor",
    "loo": "the leave-one-day-out comparison of K; no rows under MAP",
    "recursions": "the parameters of the four recursions",
    "residuals": "each hour's forecast and residuals, for the three forecasts that are staffed",
    "staffing": "cost, percent served at once and units, for each setting and plan",
    "t_ratios": "paired comparisons of cost",
    "findings": "each of the paper's findings, and whether it holds",
}
CAPTIONS = {
    1: "Mean calls an hour by day of the week, over both years.",
    2: "The factors, with F'F = I, and their daily loadings. The first loading is shown less a constant.",
    3: "The fitted rate mu on every day, shaded from light in January to dark in December.",
    4: "The scree plot: how much each further factor improves the fit, with constraints and splines.",
    5: "Autocorrelation of the calls, and of what the models leave. Dashed lines are 95% limits for none.",
    6: "Two weeks of calls, the factor model, and the inflation rate eta from IntGARCH.",
    7: "Mean cost an hour, in unit-hours. Bars are one standard deviation over the replications.",
    8: "Percent of calls served at once. Bars are one standard deviation over the replications.",
    9: "The number of factors, judged on calls that the fit has not seen. This figure is not in the paper.",
}


def method(results: Results) -> str:
    settings = results.settings
    days = [f"{year} ({len(usable_days(fit.calls))} days)" for year, fit in results.fits.items()]
    how = "NUTS where they have splines and otherwise by MAP" if settings.method == "nuts" else "MAP"
    return (
        f"The models were fitted to each of {listed(days, 2, ' and ')} by {how}, and tested on the other. "
        "31 December, 1 January and days with gaps are left out. The recursions, figures and staffing use "
        f"K = {settings.factors}, and each plan was simulated {settings.replications:,} times."
    )


def choice_of_factors(results: Results) -> str:
    sentences = []
    for year in results.years:
        elbow = accuracy.scree_choice(results.rows("in_sample", year=year, model=SMOOTH))
        tested = results.rows("table1", fit_year=year, model=SMOOTH).set_index("factors")
        choices = [
            f"the scree plot chooses K = {elbow}",
            *(
                f"leave-one-day-out chooses K = {k}"
                for k in results.rows("loo", year=year, chosen=True)["factors"]
            ),
            f"the other year's log score is best at K = {tested['log_score'].idxmax()}",
        ]
        sentences.append(f"Fitted to {year}, {', '.join(choices[:-1])}, and {choices[-1]}.")
    return " ".join(sentences)


def predictive_rule(results: Results) -> str:
    saving = results.rows("t_ratios", plan=PREDICTIVE)["saving_percent"]
    return (
        f"On the same forecast, the predictive rule costs less than the paper's rule in {(saving > 0).sum()} "
        f"of {len(saving)} cases, and {abs(saving.mean()):.1f}% {'less' if saving.mean() > 0 else 'more'} "
        "on average."
    )


def verdicts(findings: pd.DataFrame) -> dict[str, str]:
    found = {}
    for finding, rows in findings.groupby("finding", sort=False):
        years = rows.loc[rows["holds"], "year"].tolist()
        found[finding] = "yes" if len(years) == len(rows) else f"{years[0]} only" if years else "no"
    return found


def describe(results: Results, notes: bool) -> str:
    lines = [results.source.splitlines()[0], method(results), "", "Do the paper's findings hold?"]
    lines += [
        f"  {verdict:<10} {finding}" for finding, verdict in verdicts(results.tables["findings"]).items()
    ]
    lines += ["", choice_of_factors(results), predictive_rule(results)]
    return with_notes(lines, results.notes if notes else ())
