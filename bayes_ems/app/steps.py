"""The work behind the pages: the four steps of a run, each repeated only if its controls have changed."""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bayes_ems.api.example_export import example_export, true_shifts
from bayes_ems.api.model import Model, load
from bayes_ems.api.plan import Plan
from bayes_ems.app import views
from bayes_ems.app.controls import CONTROLS, on
from bayes_ems.app.messages import message, worded
from bayes_ems.app.typed import scenario_of, settings_of, typed_from
from bayes_ems.app.workspace import Typed, View, Workspace, digest
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding
from bayes_ems.listener import listening
from bayes_ems.report.page import sections_of
from bayes_ems.schedules.schedule import QUARTERS
from bayes_ems.workflow import example, outputs
from bayes_ems.workflow.fit import Fitted, fit, for_problem
from bayes_ems.workflow.plan import plan, resources_of
from bayes_ems.workflow.planner import Option, Planner
from bayes_ems.workflow.prepare import Problem, Question, prepare
from bayes_ems.workflow.publish import forecast_alone, run_tables
from bayes_ems.workflow.publish.folder import publish
from bayes_ems.workflow.resources import Resources
from bayes_ems.workflow.survey import survey
from bayes_ems.workflow.what_if import Staffed, try_out

MOST_SCENARIOS = 6
_MIXED_LAYOUTS = Finding(
    "mixed_layouts",
    "The files do not all have the same columns. If one is from another service, delete it under `files=`.",
)
_DATED = Finding("setting_dated", "`until=` or `start=` is set, and holds for new files too. Is that meant?")


class Steps:
    """It keeps the last problem and forecast, so that the next plan or scenario starts from them."""

    def __init__(
        self, workspace: Workspace, announce: Callable[[str], None], preview: Callable[[View], None]
    ) -> None:
        self._workspace, self._announce, self._preview = workspace, announce, preview
        self._problem: tuple[str, Question] | None = None
        self._fitted: tuple[str, Fitted] | None = None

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
                self._try_scenarios()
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
        workspace, found = self._workspace, list[Finding]()
        self._announce("Reading the calls")
        workspace.hide("reading", "achieved")
        exports, typed = workspace.uploads("files"), workspace.state().typed
        if not exports:
            raise InputError("There are no calls yet. Choose a file under `files=`.")
        if not workspace.is_current("calls"):
            workspace.hide("calls")
            sheet, encoding = (typed.get(name, [None])[0] for name in ("sheet", "encoding"))
            workspace.show("calls", survey(exports, sheet, encoding)._asdict(), workspace.key("calls"))
        with listening(on_finding=found.append):
            problem = self._prepared("reading")
        with workspace.changing() as state:
            news = [path.name for path in exports] != state.read
            state.read = [path.name for path in exports]
        asides = [_MIXED_LAYOUTS] * ((workspace.view("calls") or {})["layouts"] > 1)
        asides += [_DATED] * (news and bool({"until", "start"} & set(typed)))
        messages = [message(one, workspace) for one in dict.fromkeys([*asides, *problem.findings, *found])]
        needs_a_look = bool(asides) or any(one["grave"] for one in messages)
        workspace.show("achieved", views.achieved(problem))
        view = views.reading(problem) | {"messages": messages, "needs_a_look": needs_a_look}
        workspace.show("reading", view, workspace.key("reading"))

    def _prepared(self, step: str) -> Question:
        """The reading is always prepared afresh, so that its findings are heard."""
        key = self._workspace.key(step)
        if step == "reading" or not self._problem or self._problem[0] != key:
            self._announce("Reading the calls")
            self._problem = None  # Two large exports are not held at once.
            self._problem = key, prepare(settings_of(self._workspace, step, self._workspace.results("plan")))
        return self._problem[1]

    def _fit(self, problem: Question) -> Fitted:
        """The forecast by itself, with a folder of its own."""
        workspace, key = self._workspace, self._workspace.key("forecast")
        if not self._fitted or self._fitted[0] != key:
            self._announce("Forecasting")
            question = problem.without_the_plan() if isinstance(problem, Problem) else problem
            question = replace(
                question, settings=settings_of(workspace, "forecast", workspace.results("forecast"))
            )
            self._fitted = key, fit(question, self._earlier_model(question))
        return self._fitted[1]

    def _earlier_model(self, problem: Question) -> Model | None:
        """The one that was saved with the forecast, if it was fitted to the same calls in the same way."""
        if (self._workspace.view("forecast") or {}).get("fitted_to") == self._fitted_to(problem):
            with suppress(InputError):
                return load(self._workspace.results("forecast") / outputs.MODEL)
        return None

    def _fitted_to(self, problem: Question) -> str:
        calls, fitting = problem.calls, problem.fitting
        counts = [
            array.tobytes() for one in (calls, *calls.zones.values()) for array in (one.counts, one.exposure)
        ]
        tables = [
            Path(fitting[name]).read_bytes() if fitting[name] else None for name in ("events", "covariates")
        ]
        read = problem.settings.reading
        ways = (
            [fitting[name] for name in ("spec", "method", "changes", "draws")],
            read.encoding,
            read.day_first,
        )
        return digest(
            calls.first_day, calls.tz, list(calls.zones), *counts, *tables, ways, problem.settings.seed
        )

    def _forecast(self, on_the_way_to: str) -> None:
        """With a plan to come, its settings too are checked before the fit."""
        workspace, problem = self._workspace, self._prepared(on_the_way_to)
        fitted = self._fit(problem)
        workspace.hide("forecast")
        view = self._published(fitted) | {
            "zones": list(fitted.forecast.zones),
            "fitted_to": self._fitted_to(problem),
        }
        for number, forecast in enumerate([fitted.forecast, *fitted.forecast.zones.values()]):
            workspace.show(f"series-{number}", views.series(forecast))
        workspace.show("forecast", view, workspace.key("forecast"))

    def _plan(self) -> None:
        workspace, problem = self._workspace, self._prepared("plan")
        assert isinstance(problem, Problem)

        def early(chosen: Plan, planned: Option) -> None:
            resources = resources_of(chosen, problem.settings.tariff)
            self._preview(views.column(run_tables.THIS_PLAN, planned, resources, chosen))

        fitted = for_problem(self._fit(problem), problem)
        self._announce("Making the plan")
        result = plan(problem, fitted, early)
        if earlier := workspace.view("plan"):  # Its files are about to go, whatever becomes of this work.
            workspace.show("plan", earlier)
        rosters: dict[str, tuple[str, Option, Resources, Plan | None]] = {
            "": (
                run_tables.THIS_PLAN,
                run_tables.options(result)[run_tables.THIS_PLAN],
                result.resources,
                result.plan,
            )
        }
        if today := result.comparison:
            rosters["today"] = run_tables.today_name(today), today.today, today.resources, None
        view = self._published(result) | {
            "columns": {base: views.column(*one) for base, one in rosters.items()}
        }
        workspace.published(view["files"])
        staffed = {
            base: Staffed(option.schedule, resources) for base, (_, option, resources, _) in rosters.items()
        }
        workspace.show("rosters", {"bases": {base: views.of_staffed(one) for base, one in staffed.items()}})
        workspace.show("plan", view, workspace.key("plan"))

    def _published(self, result: Fitted) -> View:
        names = publish(result)
        page = (result.problem.settings.out / outputs.REPORT).read_text(encoding="utf-8")
        return {
            "files": names,
            "sections": sections_of(page),
            "period": forecast_alone.period(result),
            "doubted": any(check.grade == "poor" for check in result.checks),
        }

    def _try_scenarios(self) -> None:
        """The one that is typed joins those that were kept. Any that is out of date is tried again."""
        workspace, key = self._workspace, self._workspace.key("plan")
        state, earlier = workspace.state(), workspace.view("what-if") or {}
        tried = earlier["tried"] if earlier.get("key") == key else {}
        if new := {name: state.typed[name] for name in on("what-if") if name in state.typed}:
            if len(state.scenarios) >= MOST_SCENARIOS:
                raise InputError(f"There is room for {MOST_SCENARIOS} scenarios. Remove one, and try again.")
            tried[digest(new)] = self._tried(new)
        elif all(digest(scenario) in tried for scenario in state.scenarios):
            raise InputError("Nothing is changed yet. Give `more_calls=`, for instance, or add a shift.")
        for scenario in state.scenarios:
            try:
                tried[digest(scenario)] = tried.get(digest(scenario)) or self._tried(scenario)
            except InputError as error:  # It may not suit the new plan, and must not hold up the others.
                tried[digest(scenario)] = {"fault": worded(str(error), workspace)}
        workspace.show("what-if", {"tried": tried}, key)
        with workspace.changing() as state:
            state.scenarios += [new] * (bool(new) and new not in state.scenarios)
            state.typed = {name: texts for name, texts in state.typed.items() if name not in new}

    def _tried(self, typed: Typed) -> View:
        scenario, problem = scenario_of(typed), self._prepared("plan")
        assert isinstance(problem, Problem)
        forecast, bases = self._fit(problem).forecast, (self._workspace.view("rosters") or {})["bases"]
        base = typed.get("base", [""])[0]
        if base == "none":
            if scenario.shift_changes is None:
                raise InputError("`shift_changes=`: there are none, so no unit is on duty. Add some.")
            zones = bases[""]["quarters"] if scenario.shift_changes["zone"].any() else [""]
            nobody = [[0] * QUARTERS] * len(forecast.hours)
            bases[base] = {"quarters": dict.fromkeys(zones, nobody), "paid_hours": 0, "vehicles": 0}
        if base != "new" and base not in bases:
            raise InputError(f"`base=`: {CONTROLS['current'].label} is not known. Give it with the plan.")
        self._announce("Trying the scenario")
        staffed = None if base == "new" else views.as_staffed(bases[base], forecast, problem)
        trial = try_out(
            scenario, staffed, Planner(forecast, problem.aim, problem.settings.seed), problem.settings.tariff
        )
        return views.column("", *trial)
