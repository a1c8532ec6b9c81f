"""`paper_study`: the whole empirical analysis of Matteson et al. (2011), on any two years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bayes_ems import arguments, files, progress
from bayes_ems.api.example import example_calls
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.reader import read_calls
from bayes_ems.files import PathLike
from bayes_ems.listener import warn_of
from bayes_ems.runtime import DEFAULT_SEED
from bayes_ems.study import queueing, study_text
from bayes_ems.study.findings import findings
from bayes_ems.study.fits import Direction, fit_and_test
from bayes_ems.study.results import Results
from bayes_ems.study.settings import INTGARCH, PAPER_FACTORS, PREDICTIVE, SIMPLE, StudySettings
from bayes_ems.study.years import two_years, usable_days
from bayes_ems.tables.writing import write_table
from bayes_ems.wording import as_html, listed, plural

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEARLY_A_YEAR = 330


@dataclass(frozen=True, eq=False, repr=False)
class PaperStudy:
    """The tables and figures of the paper, from `paper_study`."""

    _results: Results

    @property
    def years(self) -> tuple[int, ...]:
        """The two calendar years."""
        return self._results.years

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """By name: table1, in_sample, loo, recursions, residuals, staffing, t_ratios and findings."""
        return {name: self._results.tables[name].copy() for name in study_text.TABLES}

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions in plain words, to be shown wherever these results are."""
        return self._results.notes

    def to_frame(self) -> pd.DataFrame:
        """Table 1: a row for each model and direction."""
        return self.tables["table1"]

    def plot(self, number: int) -> "Figure":
        """Figures 1 to 8 are the paper's. Figure 9 compares the numbers of factors out of sample."""
        from bayes_ems.study.page import FIGURES

        return FIGURES[arguments.whole("number", number, 1, len(FIGURES))](self._results)

    def save(self, folder: PathLike) -> None:
        """Write every table as CSV, every figure as PNG, and `report.html`: all of them or none."""
        from bayes_ems.study import page

        paths = outputs(folder)
        files.check_outputs(paths.values())
        with files.together(), progress.task("Drawing the figures"):
            for name, table in self.tables.items():
                write_table(table, paths[name])
            images = page.images(self._results)
            for key, content in (images | {"page": page.render(self._results, images).encode()}).items():
                with files.replacing(paths[key]) as draft:
                    draft.write_bytes(content)

    def describe(self, *, notes: bool = True) -> str:
        """What was done, and which of the paper's findings hold, in plain words, and then any `notes`."""
        return study_text.describe(self._results, notes)

    def __repr__(self) -> str:
        holds = self._results.tables["findings"].groupby("finding")["holds"].all()
        return (
            f"<PaperStudy: {listed(self.years, 2, ' and ')}, {self._results.settings.method.upper()}, "
            f"{holds.sum()} of {len(holds)} findings hold in both years>"
        )

    def _repr_html_(self) -> str:
        return as_html("The paper's study", self.describe())


def outputs(folder: PathLike) -> dict[str | int, Path]:
    """The files of a study, by the name of the table or the number of the figure."""
    tables = [(name, f"{name}.csv") for name in study_text.TABLES]
    figures = [(number, f"figure{number}.png") for number in study_text.CAPTIONS]
    names: list[tuple[str | int, str]] = [*tables, *figures, ("page", "report.html")]
    return {key: Path(folder, name) for key, name in names}


def paper_study(
    calls: Calls | None = None,
    years: Sequence[int] | None = None,
    *,
    out: PathLike | None = None,
    method: str = "nuts",
    factors: int | None = None,
    max_factors: int = 6,
    replications: int = 100,
    penalty_on: str = "shortfall",
    seed: int = DEFAULT_SEED,
) -> PaperStudy:
    """Fit the paper's models to each of two years, test them on the other, and simulate their staffing.

    Args:
        calls: From `read_calls`. Any zones are added up, with a caution. By default, synthetic calls for 2007
            and 2008 at Toronto's volume.
        years: Two calendar years. They can be left out if the calls cover only two.
        out: A folder to `save` the study in. It is checked before the work starts.
        method: For the models with splines. "nuts" adds posterior bands and the Bayesian choice of K.
            "map" is the paper's estimator, and quicker.
        factors: K for the recursions, the figures and the staffing: 4, or `max_factors` if that is less.
        max_factors: The factor models are compared from K = 1 up to this.
        replications: Of the test year, for each plan in each of the 12 settings.
        penalty_on: An hour that misses its target pays for the "shortfall", or for "all" its late calls.
    """
    if factors is None:
        factors = max_factors if max_factors in range(PAPER_FACTORS) else PAPER_FACTORS
    settings = arguments.gather(StudySettings, locals())
    if out is not None:
        files.check_outputs(outputs(out).values())
    if calls is None:
        calls = example_calls(start="2007-01-01", days=731)
    calls = calls if isinstance(calls, Calls) else read_calls(calls)
    split = two_years(calls, years)
    early = _cautions_on_calls(calls, split)
    warn_of(*early)
    first, second = split.values()
    directions = [fit_and_test(first, second, settings), fit_and_test(second, first, settings)]
    runs = pd.concat(map(_staffed, (second, first), directions, [settings] * 2))
    tables = {
        name: pd.concat([one.tables[name] for one in directions], ignore_index=True)
        for name in directions[0].tables
    } | {"staffing": queueing.summary(runs), "t_ratios": queueing.t_ratios(runs)}
    fits = {year: one.fit for year, one in zip(split, directions, strict=True)}
    late = _cautions_on_fits(directions, tables["table1"])
    warn_of(*late)
    results = Results(settings, fits, tables, calls.summary(), (*early, *late))
    study = PaperStudy(replace(results, tables=tables | {"findings": findings(results)}))
    if out is not None:
        study.save(out)
    return study


def _staffed(test: Calls, direction: Direction, settings: StudySettings) -> pd.DataFrame:
    year, plans = test.first_day.year, direction.forecasts | {PREDICTIVE: direction.forecasts[INTGARCH]}
    with progress.task(f"Staffing and simulating {year}", len(plans) * len(queueing.SETTINGS)) as advance:
        return queueing.replay(
            test,
            plans,
            replications=settings.replications,
            penalty_on=settings.penalty_on,
            seed=settings.seed,
            advance=advance,
        ).assign(test_year=year)


def _cautions_on_calls(calls: Calls, split: Mapping[int, Calls]) -> list[str]:
    found = [
        f"{year} has only {days} complete days, so its models cannot learn the whole yearly pattern."
        for year, part in split.items()
        if (days := len(usable_days(part))) < NEARLY_A_YEAR
    ]
    if calls.zones:
        found.append(
            f"The study is of the whole service, and adds up its {plural(len(calls.zones), 'zone')}. "
            "To study one, give `where='COLUMN=NAME'` in place of `zone=`, or in Python calls.zones[NAME]."
        )
    return found


def _cautions_on_fits(directions: Sequence[Direction], table1: pd.DataFrame) -> list[str]:
    found = [
        f"Simple prediction expects no calls in {row.undefined:,} hours of {row.test_year}. "
        "Its residuals are undefined there, so its scores leave those hours out, unlike the other models'."
        for row in table1[(table1["model"] == SIMPLE) & (table1["undefined"] > 0)].itertuples()
    ]
    if unsettled := [name for one in directions for name in one.unsettled]:
        found.append(
            f"These fits did not converge, so their rows may be wrong: {listed(unsettled, 8, '; ')}. "
            "Try another `seed=` or a lower `max_factors=`."
        )
    return found
