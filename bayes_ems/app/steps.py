"""The work behind the pages: the four steps of a run, each repeated only if its controls have changed."""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from bayes_ems.api.example_export import example_export, true_shifts
from bayes_ems.api.model import Model, load
from bayes_ems.api.plan import Plan
from bayes_ems.app import scenarios, views
from bayes_ems.app.messages import message, worded
from bayes_ems.app.typed import settings_of, typed_from
from bayes_ems.app.workspace import View, Workspace, digest
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding
from bayes_ems.listener import listening
from bayes_ems.report.page import sections_of
from bayes_ems.workflow import example, outputs
from bayes_ems.workflow.fit import Fitted, fit, for_problem
from bayes_ems.workflow.plan import plan, resources_of
from bayes_ems.workflow.planner import Option, Planner
from bayes_ems.workflow.prepare import Problem, Question, prepare
from bayes_ems.workflow.publish import forecast_alone, run_tables
from bayes_ems.workflow.publish.folder import publish
from bayes_ems.workflow.survey import survey

_MIXED_LAYOUTS = Finding(
    "mixed_layouts",
    "The files do not all have the same columns. If one is from another service, delete it under `files=`.",
)
_DATED = Finding("setting_dated", "`until=` or `start=` is set, and holds for new files too. Is that meant?")


Value = TypeVar("Value")


class _Kept(NamedTuple, Generic[Value]):
    """A result for the workspace's `key`, and the findings that were `heard` while it was made."""

    key: str
    value: Value
    heard: list[Finding]


def _kept(key: str, make: Callable[[], Value]) -> _Kept[Value]:
    heard: list[Finding] = []
    with listening(on_finding=heard.append):
        return _Kept(key, make(), heard)


class Steps:
    """It keeps the last problem and forecast, so that the next plan or scenario starts from them."""

    def __init__(
        self, workspace: Workspace, announce: Callable[[str], None], preview: Callable[[View], None]
    ) -> None:
        self._workspace, self._announce, self._preview = workspace, announce, preview
        self._problem: _Kept[Question] | None = None
        self._fitted: _Kept[Fitted] | None = None

    def take(self, target: str) -> str:
        """Do what a step, the "example" or a "repeat" of the plan still needs. Returns the page to show."""
        workspace = self._workspace
        with listening(on_finding=lambda finding: None, word=lambda text: worded(text, workspace)):
            if target == "example":
                self._bring_the_example()
            if not workspace.is_current("reading"):
                self._read()
            reading = workspace.view("reading") or {}
            if target in ("example", "reading") or (target == "repeat" and reading["needs_a_look"]):
                return "reading"
            step = "forecast" if target == "forecast" or reading["daily"] else "plan"
            if not workspace.is_current("forecast"):
                self._forecast(step)
            if step == "plan" and not workspace.is_current("plan"):
                self._plan()
            if step == "plan" and target == "what-if":
                scenarios.try_all(workspace, self._planning)
                return target
        return step

    def _bring_the_example(self) -> None:
        self._announce("Making the synthetic calls")
        roster = true_shifts()
        for name, filename, table in (
            ("files", example.EXPORT, example_export()),
            ("on_duty", example.ROSTER, roster),
        ):
            self._workspace.keep(name, filename, io.BytesIO(table.to_csv(index=False).encode()))
        with self._workspace.changing() as state:
            state.typed = typed_from(example.SETTINGS)[0]
            state.typed["current"] = roster.assign(zone="").astype(str).to_numpy().ravel().tolist()

    def _read(self) -> None:
        workspace = self._workspace
        self._announce("Reading the calls")
        workspace.hide("reading", "achieved")
        exports, typed = workspace.uploads("files"), workspace.state().typed
        if not exports:
            raise InputError("There are no calls yet. Choose a file under `files=`.")
        if not workspace.is_current("calls"):
            workspace.hide("calls")
            sheet, encoding = (typed.get(name, [None])[0] for name in ("sheet", "encoding"))
            workspace.show("calls", survey(exports, sheet, encoding)._asdict(), workspace.key("calls"))
        _, problem, heard = self._prepared("reading")
        with workspace.changing() as state:
            news = [path.name for path in exports] != state.read
            state.read = [path.name for path in exports]
        asides = [_MIXED_LAYOUTS] * ((workspace.view("calls") or {})["layouts"] > 1)
        asides += [_DATED] * (news and bool({"until", "start"} & set(typed)))
        messages = [message(one, workspace) for one in dict.fromkeys([*asides, *problem.findings, *heard])]
        needs_a_look = bool(asides) or any(one["grave"] for one in messages)
        workspace.show("achieved", views.achieved(problem))
        view = views.reading(problem) | {"messages": messages, "needs_a_look": needs_a_look}
        workspace.show("reading", view, workspace.key("reading"))

    def _prepared(self, step: str) -> _Kept[Question]:
        key = self._workspace.key(step)
        if not self._problem or self._problem.key != key:
            self._announce("Reading the calls")
            self._problem = None  # Two large exports are not held at once.
            self._problem = _kept(
                key, lambda: prepare(settings_of(self._workspace, step, self._workspace.results("plan")))
            )
        return self._problem

    def _fit(self, problem: Question) -> _Kept[Fitted]:
        """The forecast by itself, with a folder of its own."""
        workspace, key = self._workspace, self._workspace.key("forecast")
        if not self._fitted or self._fitted.key != key:
            self._announce("Forecasting")
            question = problem.without_the_plan() if isinstance(problem, Problem) else problem
            question = replace(
                question, settings=settings_of(workspace, "forecast", workspace.results("forecast"))
            )
            self._fitted = _kept(key, lambda: fit(question, self._earlier_model(question)))
        return self._fitted

    def _earlier_model(self, problem: Question) -> Model | None:
        """The one that was saved with the forecast, if it was fitted to the same calls in the same way."""
        if (self._workspace.view("forecast") or {}).get("fitted_to") == _fitted_to(problem):
            with suppress(InputError):
                return load(self._workspace.results("forecast") / outputs.MODEL)
        return None

    def _forecast(self, on_the_way_to: str) -> None:
        """With a plan to come, its settings too are checked before the fit."""
        workspace, problem = self._workspace, self._prepared(on_the_way_to).value
        key, fitted, heard = self._fit(problem)
        workspace.hide("forecast")
        view = self._published(fitted, heard)
        for number, forecast in enumerate([fitted.forecast, *fitted.forecast.zones.values()]):
            workspace.show(f"series-{number}", views.series(forecast))
        workspace.show(
            "forecast", view | {"zones": list(fitted.forecast.zones), "fitted_to": _fitted_to(problem)}, key
        )

    def _plan(self) -> None:
        workspace, (problem, _) = self._workspace, self._planning()
        key, _, heard = self._prepared("plan")

        def early(chosen: Plan, planned: Option) -> None:
            resources = resources_of(chosen, problem.settings.tariff)
            self._preview(views.column(run_tables.THIS_PLAN, planned, resources, chosen))

        self._announce("Making the plan")
        result = plan(problem, for_problem(self._fit(problem).value, problem), early)
        if earlier := workspace.view("plan"):  # Its files are about to go, whatever becomes of this work.
            workspace.show("plan", earlier)
        view = self._published(result, [*self._fit(problem).heard, *heard])
        workspace.published(view["files"])
        columns, bases = views.rosters(result)
        workspace.show("rosters", {"bases": bases})
        workspace.show("plan", view | {"columns": columns}, key)

    def _planning(self) -> tuple[Problem, Planner]:
        problem = self._prepared("plan").value
        assert isinstance(problem, Problem)
        return problem, Planner(self._fit(problem).value.forecast, problem.aim, problem.settings.seed)

    def _published(self, result: Fitted, heard: list[Finding]) -> View:
        """`messages` are the findings that neither the report nor the page of the reading has."""
        names, workspace = publish(result), self._workspace
        page = (result.problem.settings.out / outputs.REPORT).read_text(encoding="utf-8")
        messages = [message(one, workspace) for one in dict.fromkeys(heard) if one not in result.findings]
        return {
            "files": names,
            "sections": sections_of(page),
            "period": forecast_alone.period(result),
            "doubted": any(check.grade == "poor" for check in result.checks),
            "messages": [one for one in messages if one not in (workspace.view("reading") or {})["messages"]],
        }


def _fitted_to(problem: Question) -> str:
    """A digest of all that decides the model."""
    calls, fitting, read = problem.calls, problem.fitting, problem.settings.reading
    series = calls, *calls.zones.values()
    return digest(
        [calls.first_day, calls.tz, *calls.zones],
        *(array.tobytes() for one in series for array in (one.counts, one.exposure)),
        *(fitting[name] and Path(fitting[name]).read_bytes() for name in ("events", "covariates")),
        [fitting[name] for name in ("spec", "method", "changes", "draws")],
        [read.encoding, read.day_first, problem.settings.seed],
    )
