"""One self-contained page that ties the study's tables and figures together."""

import base64
import io
from collections.abc import Mapping
from importlib import resources

import jinja2

from bayes_ems.evaluation.residuals import RESIDUALS
from bayes_ems.report import style
from bayes_ems.study import accuracy, comparison_figures, model_figures, queueing, study_text
from bayes_ems.study.results import Results
from bayes_ems.study.settings import NAMES

FIGURES = {
    1: model_figures.weekdays,
    2: model_figures.factors,
    3: model_figures.every_day,
    4: comparison_figures.scree,
    5: model_figures.autocorrelations,
    6: model_figures.two_weeks,
    7: comparison_figures.cost,
    8: comparison_figures.served,
    9: comparison_figures.held_out,
}


def images(results: Results) -> dict[int, bytes]:
    """Every figure as PNG."""
    found = {}
    for number, draw in FIGURES.items():
        draw(results).savefig(image := io.BytesIO(), format="png", dpi=160)
        found[number] = image.getvalue()
    return found


def render(results: Results, pictures: Mapping[int, bytes]) -> str:
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.from_string(source).render(
        results=results,
        tables=results.tables,
        pictures={number: base64.b64encode(image).decode() for number, image in pictures.items()},
        words=study_text,
        style=style,
        names=NAMES,
        plan_names=comparison_figures.PLAN_NAMES,
        pairs=queueing.PAIRS,
        measures=list(RESIDUALS),
        negligible=accuracy.NEGLIGIBLE_GAIN,
    )
