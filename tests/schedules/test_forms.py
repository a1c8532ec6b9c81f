"""Rosters as planners keep them. In these tables, | ends a line."""

import csv
import datetime
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bayes_ems as ems
from bayes_ems import listener
from bayes_ems.schedules import weekdays
from bayes_ems.schedules.reader import describe, read_roster, units_on_duty
from bayes_ems.schedules.schedule import StandingWeek, by_quarter, unit_hours
from bayes_ems.tables.whole_table import SideFile

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
HOURS = ",".join(map(str, range(24)))
WEEKDAYS, WEEKEND, DAILY = range(1, 6), (6, 0), range(7)
TWO_CARS = [(WEEKDAYS, 7, 12, 1), (DAILY, 19, 12, 1)]


def week_of(shifts):
    """Each shift is its days from Sunday = 0, its start and length in hours, and its units."""
    quarters = np.zeros(672, int)
    for days, start, length, units in shifts:
        for day in days:
            quarters[(int(4 * (24 * day + start)) + np.arange(int(4 * length))) % 672] += units
    return quarters.reshape(168, 4)


def typed(cell):
    if re.fullmatch(r"[1-9]\d*|0", cell):
        return int(cell)
    if clock := re.fullmatch(r"(\d\d):(\d\d)", cell):
        hour, minute = map(int, clock.groups())
        return datetime.time(hour, minute) if hour < 24 else datetime.timedelta(hours=hour, minutes=minute)
    if re.match(r"\d{4}-\d\d-\d\d", cell):
        return (datetime.datetime if ":" in cell else datetime.date).fromisoformat(cell)
    return cell or None


@pytest.fixture
def read(tmp_path):
    """Gives the roster, and the kinds of its findings."""

    def read(text, kind="csv"):
        source = tmp_path / f"roster.{kind}"
        rows = [list(map(typed, row)) for row in csv.reader(text.split("|"))]
        if kind == "csv":
            source.write_text(text.replace("|", "\n"), encoding="utf-8")
        elif kind == "frame":
            source = pd.DataFrame(rows[1:], columns=rows[0])
        else:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(source)
        found = []
        with listener.listening(on_finding=found.append):
            return read_roster(source), [finding.kind for finding in found]

    return read


def grid(days, header=HOURS, cells=lambda row: [row + 1] * 24):
    return f"Day,{header}|" + "|".join(",".join([day, *map(str, cells(row))]) for row, day in enumerate(days))


RISING = [([(row + 1) % 7], 0, 24, row + 1) for row in range(7)]
WEEKS = {
    "vehicles": ("Unit,Days,Start,End|A1,Mon-Fri,07:00,19:00|A2,All,19:00,07:00", TWO_CARS),
    "named rows": ("Name,Days,Start,End|A,Weekdays,7:00 AM,7:00 PM|A,Sat,,|B,Daily,7 pm,7 am", TWO_CARS),
    "military": ("Units,Runs,Shift|A1,M-F,0700-1900|A2,Daily,7pm-7am", TWO_CARS),
    "by day": (f"Car,{','.join(DAYS)}|7,{'0700-1900,' * 5}OFF,|8{',19:00 - 07:00' * 7}", TWO_CARS),
    "ticks": (f"Unit,From,To,{','.join(DAYS)}|A,07:00,19:00,x,x,x,x,x,,|B,19:00,07:00{',x' * 7}", TWO_CARS),
    "French": ("Véhicule,Jours,Début,Fin|V1,lun. à ven.,7h,19h|V2,lundi-dimanche,19h00,7h00", TWO_CARS),
    "lengths": (
        'days,start,hours,units|"Tue, Sat",06:30,48,2|Fri-Mon,22:15,8.5,1',
        [((2, 6), 6.5, 48, 2), ((5, 6, 0, 1), 22.25, 8.5, 1)],
    ),
    "a sum by chance": (
        "days,start,end,units,note|Sat,700,700,1,a|Sun,30,2359,1,b|weekends,1200,2400,2,",
        [([6], 7, 24, 1), ([0], 0.5, 23.5, 1), (WEEKEND, 12, 12, 2)],
    ),
    "two days on": ("Unit,Days,Start,End,Hours|A,Mon,07:00,07:00,48", [([1], 7, 48, 1)]),
    "split shift": ('Unit,Days,Shift|A,Wed,"0700-1100, 1500-1900"', [([3], 7, 4, 1), ([3], 15, 4, 1)]),
    "daily": (
        "start,end,units|07:00,19:00,14|19:00,07:00,12|Total,,26",
        [(DAILY, 7, 12, 14), (DAILY, 19, 12, 12)],
    ),
    "blocks": ("Day,07-19,19-07|Mon-Fri,1,1|Sat-Sun,-,1", TWO_CARS),
    "half hours": (
        "time,ambulances|" + "|".join(f"{n // 2:02}:{n % 2 * 30:02},{int(n > 12)}" for n in range(48)),
        [(DAILY, 6.5, 17.5, 1)],
    ),
    "merged days": (
        "Day of week,Hour,Units|"
        + "|".join(f"{'' if n % 24 else DAYS[n // 24]},{n % 24},{n // 24 + 1}" for n in range(168)),
        RISING,
    ),
    "closed nights": (
        grid(["Mon-Fri", "Weekend"], cells=lambda row: [""] * 6 + [row + 1] * 18),
        [(WEEKDAYS, 6, 18, 1), (WEEKEND, 6, 18, 2)],
    ),
    "German, with sums": (
        grid(
            ["Mo", "Di", "Mi", "Do", "Fr", "Sa", "So"],
            f"{HOURS},Unit hours",
            lambda row: [row + 1] * 24 + [99],
        ),
        RISING,
    ),
}


def in_each_kind(forms):
    """By turns as a workbook, a CSV file and a frame."""
    return [(form, ("xlsx", "csv", "frame")[n % 3]) for n, form in enumerate(forms)]


@pytest.mark.parametrize(("form", "kind"), in_each_kind(WEEKS))
def test_weeks(read, form, kind):
    text, shifts = WEEKS[form]
    week, findings = read(text, kind)
    assert_array_equal(week.quarters, week_of(shifts))
    assert findings == []


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("label", ["{0:02}:00", "{0:02}-{1:02}"])
def test_midnight_may_be_24(read, label, kind):
    hours = [*range(7, 25), *range(1, 7)]
    header = ",".join(label.format(hour, hour % 24 + 1) for hour in hours)
    week, findings = read(grid(DAYS, header, lambda row: [hour % 24 for hour in hours]), kind)
    assert week.quarters[:, 0].tolist() == 7 * list(range(24))
    assert findings == ["day_from_midnight"]


DATED = {
    "dates": ("start,end,units|2025-02-03,2025-02-07,3|2025-02-08,2025-02-09,2", 5 * 72 + 2 * 48, []),
    "one period": ("Start date,End date,Units|3 Feb 2025,9 Feb 2025,2", 336, []),
    "a day, to 23:59": ("start,end,units|2025-02-03 00:00,2025-02-03 23:59,2", 48, []),
    "midnights": (
        "start,end,units|2025-02-03 00:00,2025-02-05 00:00,1|2025-02-05 00:00,2025-02-06 00:00,2",
        96,
        [],
    ),
    "date and times": ("date,start,end,units|2025-02-03,06:30,18:30,3|,18:30,06:30,2", 60, []),
    "by date": ("Unit,2025-02-03,2025-02-04|A1,0700-1900,OFF|A2,1900-0700,1900-0700", 36, []),
    "date and hour": ("date,hour,units|2025-02-03,23,4|2025-02-04,0,5", 9, []),
    "odd minutes": ("start,end,units|2025-02-03 06:50,2025-02-03 19:10,2", 25, ["times_rounded"]),
    "vehicles": (
        "Unit,start,end|12,2025-02-03 07:00,2025-02-03 19:00|40,2025-02-03 09:00,2025-02-03 21:00",
        24,
        [],
    ),
    "numbered": (
        "Units,start,end|31,2025-02-03 07:00,2025-02-03 19:00|32,2025-02-03 19:00,2025-02-04 07:00",
        24,
        ["column_guessed"],
    ),
    "counts first": (
        "Units,start,end|4,2025-02-03 07:00,2025-02-03 19:00|3,2025-02-03 19:00,2025-02-04 07:00",
        84,
        [],
    ),
    "handover": (
        "Unit,start,end|A,2025-02-03 07:00,2025-02-03 19:15|A,2025-02-03 19:00,2025-02-04 07:00",
        24,
        ["vehicle_twice"],
    ),
    "breaks": (
        "start,end,units,break_start,break_end|"
        "2025-02-03 07:00,2025-02-03 19:00,2,2025-02-03 12:00,2025-02-03 12:45|"
        "2025-02-03 19:00,2025-02-04 07:00,1,,",
        34.5,
        [],
    ),
}


@pytest.mark.parametrize(("form", "kind"), in_each_kind(DATED))
def test_dated_rosters(read, form, kind):
    text, hours, expected = DATED[form]
    roster, findings = read(text, kind)
    assert (unit_hours(roster), findings) == (hours, expected)


@pytest.mark.parametrize(
    ("text", "hours", "finding"),
    [
        ("Unit,Days,Start,End,Hours|A,Mon-Fri,07:00,19:00,60", 60, "columns_unused"),
        ("Unit,Start,End,Mon,Tue,Wed,Hours|A,07:00,19:00,x,x,x,36", 36, "columns_unused"),
        ("Day,00-08,08-16,Evening|Daily,1,1,1", 112, "columns_unused"),
        ("Unit,Days,Shift|A,Mon,9-5", 20, "clock_guessed"),
        ("Unit,Pattern,Start,End|A,4 on 4 off,07:00,19:00", 84, "columns_unused"),
        ("Unit,Days,Start,End|A,Sat,20:00,08:00|A,Sun,07:00,09:00", 13, "vehicle_twice"),
        (grid(DAYS, cells=lambda row: [1] * 23 + [1 if row else ""]), 167, "blanks_as_zero"),
        (grid([*DAYS, "Holiday"]), 28 * 24, "rows_unused"),
    ],
)
def test_guesses_are_warned_of(read, text, hours, finding):
    week, findings = read(text)
    assert (week.quarters.sum() / 4, findings) == (hours, [finding])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (grid(["Mnday", *DAYS[1:]]), "line 2: 'Day' has 'Mnday' where a weekday"),
        ("Unit,Mnday,Tue,Wed|A,0700-1900,0700-1900,0700-1900", "'Mnday' where a weekday"),
        ("Unit,Days,Start,End|A,Mon,07:00,19:00|B,,07:00,19:00", "line 3: 'Days' has nothing"),
        ("Unit,Days,Start,End|A,Mon,07:00,25:00", "'25:00' where a time"),
        ("Unit,Mon,Tue|A,0700-1900,N", "'N' where a shift"),
        ("Unit,Days,Start,End|A,ma,07:00,19:00|B,di,07:00,19:00", "different languages"),
        ("Unit,Week,Days,Start,End|A,1,Mon,07:00,19:00|A,2,Tue,07:00,19:00", "not alike in all weeks"),
        ("start,end,units,break_start,break_minutes|07:00,19:00,1,18:45,30", "not within its shift"),
        ("start,end,ambulances,cars|07:00,19:00,1,2", "could each give the units"),
        ("A,Mon-Fri,0700-1900|B,Daily,1900-0700", "not a roster"),
        ("start,end|07:00,19:00", "not a roster"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(ems.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("label", "days"),
    [
        ("segunda-feira a quarta-feira", {1, 2, 3}),
        ("sábado y domingo", {6, 0}),
        ("Пн-Пт", {1, 2, 3, 4, 5}),
        ("月曜日、木曜日", {1, 4}),
        ("Tues. & Thurs.", {2, 4}),
    ],
)
def test_days_in_any_language(label, days):
    assert set(weekdays.in_any_language([label], "")[label]) == days


def test_english_needs_no_other_language(read, monkeypatch):
    monkeypatch.delattr(weekdays, "_languages")
    for form in ("vehicles", "military", "by day", "closed nights"):
        read(WEEKS[form][0])


def test_each_zone_keeps_its_shifts(read):
    week, _ = read("Unit,Days,Shift,Zone|A,Sat,1830-0630,North|A,Mon,0700-0700,South")
    assert week.zones["North"].shifts.to_numpy().tolist() == [[6 * 1440 + 1110, 7 * 1440 + 390, 1]]
    assert describe(week) == "36 unit-hours a week, with 0 to 1 unit on duty over 2 zones."


def test_quarters_are_kept(read):
    roster, _ = read("start,end,units|2025-02-03 06:30,2025-02-03 07:45,4")
    assert units_on_duty(roster.shifts.assign(units=1), roster.timestamps, None).tolist() == [0, 1]
    assert by_quarter(read_roster(roster)).tolist() == [[0, 0, 4, 4], [4, 4, 4, 0]]
    assert units_on_duty(roster, roster.timestamps, None).tolist() == [2, 3]
    assert describe(roster) == (
        "5 unit-hours from 2025-02-03 06:30 to 2025-02-03 07:45, or 672 a week, "
        "with 4 units on duty at all times."
    )


def test_a_number_is_so_many_units_unless_it_is_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "15").write_text("start,end,units\n07:00,19:00,2\n")
    said = []
    with listener.listening(on_account=said.append):
        for source in (14, "14", SideFile("14"), "15"):
            assert isinstance(read_roster(source), StandingWeek)
    assert said == [
        *3 * ["The roster: 2,352 unit-hours a week, with 14 units on duty at all times."],
        "15: 168 unit-hours a week, with 0 to 2 units on duty.",
    ]
    for wrong in (-1, "2.5"):
        with pytest.raises(ems.InputError, match="whole number"):
            read_roster(wrong)
