"""The paper's study on synthetic and real calls, beside what the paper reports.

`python -m benchmarks.paper_results [DIR]` also keeps each study's page and tables in DIR.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems.api import example
from bayes_ems.study import accuracy, queueing, study_text
from bayes_ems.study.settings import NAMES
from bayes_ems.study.years import two_years
from benchmarks.measuring import mgcv
from benchmarks.series import data_folder

# The paper's Table 1: RMSPE on 2008 and on 2007.
PUBLISHED_RMSPE = {
    ("simple", 0): (1.1955, 1.1902),
    ("unconstrained", 1): (1.2369, 1.2183),
    ("unconstrained", 2): (1.2357, 1.2197),
    ("unconstrained", 4): (1.2383, 1.2206),
    ("constrained", 1): (1.1863, 1.1633),
    ("constrained", 2): (1.0938, 1.0722),
    ("constrained", 3): (1.0877, 1.0688),
    ("constrained", 4): (1.0945, 1.0761),
    ("splines", 1): (1.1837, 1.1615),
    ("splines", 2): (1.0844, 1.0643),
    ("splines", 3): (1.0744, 1.0561),
    ("splines", 4): (1.0730, 1.0549),
    ("splines", 5): (1.0740, 1.0549),
    ("splines", 6): (1.0739, 1.0551),
    ("intgarch", 4): (1.0571, 1.0442),
    ("exponential", 4): (1.0570, 1.0441),
    ("threshold", 4): (1.0571, 1.0443),
    ("regime", 4): (1.0540, 1.0433),
}
# Percent served at once, in the order of `queueing.SETTINGS`: the range over the two years in Table 2 of the
# paper's Supplement A.
PUBLISHED_SERVED = (
    *("74.3-78.0", "79.3-82.3", "82.0-84.7", "78.9-81.9", "83.4-85.8", "85.9-87.9"),
    *("81.7-84.3", "86.9-88.8", "89.6-91.1", "86.4-88.3", "90.7-92.0", "92.8-93.8"),
)
REAL = {"Seattle": 2017, "Queens": 2014}  # The first of two years.


def served_from_true_rate(replications: int) -> np.ndarray:
    """The percent served at once in the synthetic 2007, in each setting."""
    calls = ems.example_calls(start="2007-01-01", days=731)
    alpha, beta = example.INTGARCH["alpha"], example.INTGARCH["beta"]
    mu, eta = example.true_mu(calls.timestamps), [1.0]
    for count, expected in zip(calls.counts.ravel(), calls.exposure.ravel() * mu, strict=True):
        eta.append(1 - alpha - beta + alpha * (count / expected if expected else eta[-1]) + beta * eta[-1])
    year = two_years(calls, None)[2007]
    rates = pd.Series(mu * eta[:-1], calls.timestamps)[year.timestamps].to_numpy()
    runs = queueing.replay(year, {"true": rates}, replications=replications, penalty_on="shortfall", seed=0)
    return runs.groupby(["theta", "nu", "q"], sort=False)["served_percent"].mean().to_numpy()


def main(out: str | None = None) -> None:
    def folder(name: str) -> Path | None:
        return Path(out, name.lower()) if out else None

    real = {
        name: ems.paper_study(ems.read_calls(_source(name)), out=folder(name), method="map", replications=16)
        for name in REAL
    }
    studies = {"Synthetic": ems.paper_study(out=folder("Synthetic")), **real}
    tables = {name: study.tables for name, study in studies.items()}
    _beside_other_programs()
    _accuracy(tables)
    _findings(tables)
    _staffing(tables)
    for name, study in studies.items():
        print(f"{name}: {study.describe()}\n")


def _accuracy(tables: dict[str, dict[str, pd.DataFrame]]) -> None:
    rmspe = {
        name: found["table1"].fillna({"factors": 0}).groupby(["model", "factors"])["rmspe"].agg(list)
        for name, found in tables.items()
    }
    _show(
        ["Model", "K", "Paper", *tables],
        [
            [
                NAMES[key[0]],
                key[1] or "",
                *(_pair(pair) for pair in (paper, *(r[key] for r in rmspe.values()))),
            ]
            for key, paper in PUBLISHED_RMSPE.items()
        ],
    )


def _beside_other_programs() -> None:
    """The authors' mu is given with the data, and mgcv's is fitted here."""
    rows: list[list[object]] = []
    for name, year in REAL.items():
        first, second = two_years(ems.read_calls(_source(name)), None).values()
        model = ems.fit(first, "paper", method="map")
        authors = _mu(data_folder() / f"reference/{name.lower()}_{year}_authors_fit.csv")
        with tempfile.TemporaryDirectory() as folder:
            mgcv(_source(name), year, Path(folder, "mu.csv"))
            peer = _mu(Path(folder, "mu.csv"))
        ours = model.fitted().set_index("timestamp")["mu"]
        apart = (np.sqrt(np.mean(np.log(mu.reindex(authors.index) / authors) ** 2)) for mu in (ours, peer))
        rmspe = accuracy.scores(second, peer.reindex(second.timestamps).to_numpy())["rmspe"]
        ciir = model.summary().loc[["alpha", "beta"]]
        rows.append(
            [
                f"{name} {year}",
                *(f"{value:.3f}" for value in apart),
                f"{rmspe:.4f}",
                *(f"{row.estimate:.4f} ({row.se:.4f})" for row in ciir.itertuples()),
            ]
        )
    _show(["Fitted to", "Our mu", "mgcv's mu", "mgcv's RMSPE", "Our alpha", "Our beta"], rows)


def _source(name: str) -> Path:
    return data_folder() / f"reference/{name.lower()}_{REAL[name]}_{REAL[name] + 1}_clean.csv"


def _mu(path: Path) -> pd.Series:
    return pd.read_csv(path, parse_dates=["timestamp"], index_col="timestamp")["mu"]


def _findings(tables: dict[str, dict[str, pd.DataFrame]]) -> None:
    verdicts = pd.DataFrame({name: study_text.verdicts(found["findings"]) for name, found in tables.items()})
    _show(["The paper found", *tables], verdicts.reset_index().to_numpy().tolist())


def _staffing(tables: dict[str, dict[str, pd.DataFrame]]) -> None:
    synthetic = tables["Synthetic"]["staffing"].groupby(["plan", "theta", "nu", "q"]).mean()
    fitted, predictive = synthetic.loc["intgarch"], synthetic.loc["predictive"]
    _show(
        ["theta", "nu", "q", "Paper", "True rate", "IntGARCH", "Predictive", "Cost saved"],
        [
            [
                *(f"{value:.2g}" for value in setting),
                paper,
                f"{true:.1f}",
                *(f"{plan.loc[setting, 'served_percent']:.1f}" for plan in (fitted, predictive)),
                f"{1 - predictive.loc[setting, 'cost'] / fitted.loc[setting, 'cost']:.1%}",
            ]
            for setting, paper, true in zip(
                map(tuple, queueing.SETTINGS),
                PUBLISHED_SERVED,
                served_from_true_rate(16),
                strict=True,
            )
        ],
    )
    rows = []
    for plan, against in queueing.PAIRS:
        ratios = [found["t_ratios"].set_index(["plan", "against"]) for found in tables.values()]
        pairs = [table[table.index == (plan, against)] for table in ratios]
        cells = [
            f"{pair['saving_percent'].mean():.1f}% (least t {pair['t_ratio'].min():.0f})" for pair in pairs
        ]
        rows.append([NAMES[plan], NAMES[against], *cells])
    _show(["Plan", "Against", *tables], rows)


def _pair(values: tuple[float, float] | list[float]) -> str:
    return ", ".join(f"{value:.4f}" for value in values)


def _show(header: list[str], rows: list[list[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()


if __name__ == "__main__":
    main(*sys.argv[1:])
