"""Each kind of awkward file, under other headings, in other words and in other orders."""

import datetime
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import censorlib as cl
from tests.reading.awkward_files import FILES
from tests.reading.test_columns import keywords

pytestmark = pytest.mark.filterwarnings("error::censorlib.DataWarning")

LEFT = cl.Sample.from_intervals([0, 26, 50], [12, 26, np.inf])
ONE_LOOK = cl.Sample.from_intervals([0, 10, 0, 20], [10, np.inf, 20, np.inf], [2, 8, 5, 4])
DATED = cl.Sample([31, 60, 91], [1, 1, 0], [0, 0, 1])
TWO_LOTS = cl.Sample([12, 26, 50], [1, 1, 0], [0, 0, 1])


def messages(table, text, options=""):
    """The refusal, or all the warnings."""
    with warnings.catch_warnings(action="ignore", category=cl.DataWarning):
        try:
            return " ".join(table(text, **keywords(options)).source.warnings)
        except cl.DataError as error:
            return str(error)


def statuses(heading, left, failed, survived):
    return f"hours,{heading} / 12,{left} / 26,{failed} / 50,{survived}"


@pytest.mark.parametrize(
    ("text", "options", "sample"),
    [
        (statuses("status", "Left", "leak", "Right"), "--failed-as leak", LEFT),
        (statuses("status", "left-cens.", "leak", "ok"), "--failed-as leak", LEFT),
        (statuses("status", "linkszensiert", "Riss", "läuft"), "--failed-as Riss", LEFT),
        (statuses("status", "L", "F", "S"), "--left-as L", LEFT),
        (statuses("status", 2, 1, 0), "--left-as 2", LEFT),
        (statuses("status", "early", "leak", "held"), "--left-as early --failed-as leak", LEFT),
        (statuses("status,left censored", "0,1", "1,0", "0,0"), "", LEFT),
        (statuses("status,found", "1,yes", "1,", "0,"), "--left-censored found", LEFT),
        ("hours,status / <12,1 / 26,1 / 50,0", "", LEFT),
        (
            statuses("status", "left", "right", "none"),
            "--failed-as left --failed-as right",
            TWO_LOTS,
        ),
        (
            statuses("status", "died", "died", "left"),
            "--failed-as died",
            TWO_LOTS,
        ),
        ("hours,failed,count / 10,1,2 / 10,0,8 / 20,1,5 / 20,0,4", "--left-as 1", ONE_LOOK),
        ("sold date,failure date / 45292,45323 / 45292,45352 / 45292,", "--until 45383", DATED),
        (
            "start date,failure date / 20240101,20240201 / 20240101,20240301 / 20240101,",
            "--until 2024-04-01",
            DATED,
        ),
        ("a,b / 45292,45323 / 45292,45352 / 45292,", "--start a --end b --until 2024-04-01", DATED),
        (
            "a,b,c / 20240101,20240201, / 20240101,20240301, / 20240101,,20240401",
            "--start a --end b --until c",
            DATED,
        ),
        ("a,b,c / 5,36, / 9,69, / 10,,101", "--start a --end b --until c", DATED),
        ("hours\t\tstatus / 12\tF / 26\t\t\tF / 50\tS", "", TWO_LOTS),
        ("Unit  hours  status / Pump 7  12  F / Pump 8  26  F / Pump 9  50  S", "", TWO_LOTS),
        (
            "Unit name   Test hours  status / Pump 7  12  F / Pump 8  26  F / Big pump 9  50  S",
            "",
            TWO_LOTS,
        ),
        ("hours  status  note / 12  F / 26.000 F / 50  S", "", TWO_LOTS),
        ("Entry #,hours,status / 3,12,1 / 5,26,1 / 8,50,0", "", TWO_LOTS),
        ("hours,lo,status / 12,0,1 / 26,26,1 / 50,,0", "--time hours --lower lo", LEFT),
        ("duration (mm:ss),status / 12:00,1 / 26:00,1 / 50:00,0", "", TWO_LOTS),
        ("lo,upper / 0,12 / 26,26 / 50,", "--lower lo", LEFT),
        ("lower,hi / 0,12 / 26,26 / 50,", "--upper hi", LEFT),
    ],
)
def test_the_sample(table, text, options, sample):
    assert table(text, **keywords(options)) == sample


@pytest.mark.parametrize(
    ("text", "options", "advice", "sample"),
    [
        (statuses("status", "L", "F", "R"), "--failed-as L --failed-as F", "--left-as l", LEFT),
        (
            statuses("status", "found dead", "died", "alive"),
            "--failed-as 'found dead' --failed-as died",
            "--left-as 'found dead'",
            LEFT,
        ),
        (
            statuses("status,sign", "1,<", "1,=", "0,="),
            "",
            "--left-censored sign --left-as '<'",
            LEFT,
        ),
        (
            statuses("status,remark", "1,left censored", "1,", "0,"),
            "",
            "--left-censored remark --left-as 'left censored'",
            LEFT,
        ),
        *(
            (f"hours,{n},failed / 10,10,2 / 20,9,5", "", f"--inspected '{n}'", ONE_LOOK)
            for n in ("number tested", "No. examined")
        ),
        *(
            (f"hours,{n},failed / 10,10,2 / 20,9,5", "", f"--inspected {n}", ONE_LOOK)
            for n in ("n", "total", "count", "Proben")
        ),
    ],
)
def test_the_advice_gives_the_sample(table, text, options, advice, sample):
    assert f"({advice})" in messages(table, text, options)
    assert table(text, **keywords(f"{options} {advice}")) == sample


#: A file, the options that read it, other headings, and the advice that these must bring.
RENAMED = [
    ("short_entry", "--entry t0", "{},t,event", "--entry {}", "a0 tin Eintritt delay v1 start"),
    ("short_entry", "--entry t0", "{},years,event", "--entry {}", "t0 s age0 from"),
    ("progressive_intervals", "--failed X", "lower,upper,{},R", "--failed {}", "d m n Ausfälle"),
    ("progressive_intervals", "--failed X", "lower,upper,failed,{}", "--removed {}", "w c lost"),
    ("short_bounds", "--lower L --upper U", "lo,{},T", "--lower lo --upper {}", "hi R oben"),
    ("short_bounds", "--lower L --upper U", "L,{},days", "--lower L --upper {}", "U R"),
    (
        "serial_dates_as_lives",
        "--start installed --end 'failure time'",
        "{},time,status",
        "--start {} --end time",
        "commissioned Einbau in_service date start",
    ),
    (
        "stress_table_counts",
        "--quantity Devices --ignore Celsius",
        "Hours,Status,{},Celsius",
        "--quantity {}",
        "Stück k boards Parts",
    ),
]


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(
    ("name", "options", "headings", "advice"),
    [
        (name, options, headings.format(word), advice.format(word))
        for name, options, headings, advice, words in RENAMED
        for word in words.split()
    ],
)
def test_other_headings_and_orders(table, name, options, headings, advice, backwards):
    rows = [row.split(",") for row in [headings, *FILES[name].split(" / ")[1:]]]
    if backwards:
        rows = [row[::-1] for row in rows[:1] + rows[:0:-1]]
    text = " / ".join(map(";".join, rows))
    ignored = " --ignore Celsius" if "Celsius" in options else ""
    assert f"({advice})" in messages(table, text, ignored).replace("'", "")
    with warnings.catch_warnings(action="ignore", category=cl.DataWarning):
        assert table(text, **keywords(advice + ignored)) == table(FILES[name], **keywords(options))


@pytest.mark.parametrize("heading", ["Lok", "compressor", "Fahrzeug"])
@pytest.mark.parametrize("prefix", ["T", ""])
def test_histories_under_any_heading(table, heading, prefix):
    text = FILES["repair_histories"].replace("Truck", heading).replace(" T", f" {prefix}")
    assert f"'{heading}' is left out, but it" in messages(table, text)
    assert "23 rows name 14 units" in messages(table, text)


@pytest.mark.parametrize("heading", ["Spannung", "S", "field"])
def test_a_stress_under_any_heading(table, heading):
    with pytest.warns(cl.DataWarning, match=f"--stress {heading}"):
        table(FILES["stress_never_repeats"].replace("Sa", heading))


@pytest.mark.parametrize("heading", ["heat", "Charge", "Temp"])
def test_specimens_numbered_afresh_under_any_heading(table, heading):
    with pytest.warns(cl.DataWarning) as caught:
        table(FILES["specimens_numbered_by_lot"].replace("lot", heading))
    assert not any("repeats" in str(warning.message) for warning in caught)


def test_a_flag_for_left_censoring_does_not_hide_the_status(table):
    text = statuses("left censored,broke", "1,1", "0,1", "0,0")
    assert "(--event broke)" in messages(table, text)
    assert table(text, event="broke") == LEFT


@pytest.mark.parametrize("heading", ["parts", "delay", "Miles to date", "dt"])
def test_a_life_is_not_taken_for_a_count_an_entry_or_a_date(table, heading):
    with warnings.catch_warnings(action="ignore", category=cl.DataWarning):
        sample = table(f"{heading},status / 31200,1 / 42600,1 / 50000,0")
    assert sample.time.tolist() == [31200, 42600, 50000]


def test_a_long_column_is_judged_too():
    rng = np.random.default_rng(0)
    load, noise = rng.uniform(1, 2, (2, 2000))
    frame = pd.DataFrame({"hours": rng.weibull(5, 2000) * 5 / load**3, "u": load, "v": noise})
    with pytest.warns(cl.DataWarning, match="--stress u") as caught:
        cl.Sample.from_frame(frame.assign(status=1))
    assert len(caught) == 1


def test_a_point_in_every_start_and_end_may_part_thousands(table):
    text = "a;b / 44.562;44.871 / 44.593;45.107"
    assert "(--decimal ,)" in messages(table, text, "--start a --end b")
    assert table(text, start="a", end="b", decimal=",") == cl.Sample([309, 514])


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("time,R,n / 1,2,6 / 2,0,6 / 3,1,6", 6),
        ("lower,upper,count,number / 0,5,2,7 / 5,9,3,4", 5),
        ("time,years / 120,2 / 260,1 / 310,2", 3),
    ],
)
def test_a_column_whose_role_is_taken_only_warns(table, text, units):
    with pytest.warns(cl.DataWarning, match="is left out"):
        assert table(text).n == units


def test_truncation_on_either_side(table):
    text = FILES["left_truncation_named"]
    assert table(text.replace("Left", "L")) == table(text)
    with pytest.raises(cl.DataError, match="Right truncation"):
        table(text.replace("Left", "Right", 1))
    with pytest.raises(cl.DataError, match="--entry"):
        table(text, ignore="TruncAge")


def test_levels_in_kelvins_are_pointed_out(write):
    with pytest.warns(cl.DataWarning, match="are in K"):
        groups = cl.read_groups(write(FILES["arrhenius_kelvin"].replace(" / ", "\n")), "Temp")
    assert min(groups) == 373


def test_a_group_with_no_unit_is_noted(write):
    groups = cl.read_groups(write(FILES["zero_count_level"].replace(" / ", "\n")), "temp")
    assert list(groups) == [90, 120] and "'temp' is 60" in groups[90].source.notes[-1]


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (cl.read_groups, "hours,g / 1,a / 2,", "row 3.*names no group"),
        (cl.read_modes, "hours,status,g / 1,F,seal / 2,F,", "row 3.*names no mode"),
        (cl.read_modes, "hours,status,g / 1,F,seal / 2,S,seal", "row 3.*only survivors"),
        (cl.read_modes, "hours,g / 1,seal / 2,left censored", "row 3.*no failure mode"),
        (cl.read_modes, "hours,g / 1,A / 2,B / 3,C", "could be a mode or a survivor"),
    ],
)
def test_labels_that_are_refused(write, reader, text, message):
    with pytest.raises(cl.DataError, match=message):
        reader(write(text.replace(" / ", "\n")), "g")


def test_a_workbook_with_clock_formats(tmp_path):
    book = openpyxl.Workbook()
    for row in ["life (h)", "status"], [datetime.time(12), 1], [26 / 24, 1], [50 / 24, 0]:
        book.active.append(row)
    book.active["A3"].number_format, book.active["A4"].number_format = "h:mm:ss", "[h]:mm"
    book.save(tmp_path / "clock.xlsx")
    assert cl.read_sample(tmp_path / "clock.xlsx") == TWO_LOTS


@pytest.mark.parametrize(
    ("text", "foot"),
    [
        ("hours,status / 12,F / 26,F / 50,S", "88,Total"),
        ("hours,status / 12,F / 26,F / 50,S", "Total,3"),
        ("unit,hours,status / a,12,F / b,26,F / c,50,S", "TOTAL:,88,"),
        ("unit,hours,status / a,12,F / b,26,F / c,50,S", "Mean,29.3, / Median,26,"),
        ("unit,hours,failed,removed / a,12,1,0 / b,26,1,0 / c,50,0,1", "Summe,88,2,1"),
    ],
)
def test_a_row_of_totals_is_never_a_unit(table, text, foot):
    for options in ("", "--failed-as F"):
        said = messages(table, f"{text} / {foot}", options)
        assert "row 5" in said and "delete that row" in said and "--failed-as" not in said
    assert table(text) == TWO_LOTS


def test_a_unit_may_be_a_total_loss(table):
    with pytest.warns(cl.DataWarning, match="'total'"):
        assert table("hours,status,note / 12,F,minor / 50,S, / 26,F,total") == TWO_LOTS
    text = "hours,status / 12,partial / 50,none / 26,total"
    assert table(text, failed_as=["partial", "total"]) == TWO_LOTS


def test_full_width_cells_in_a_frame():
    frame = pd.DataFrame({"hours": ["１２．０", "２６", "５０"], "status": list("ＦＦＳ")})
    assert cl.Sample.from_frame(frame) == TWO_LOTS


def test_the_names_of_release_0_1():
    from censorlib.reading.layouts import Table, sample_from_frame, to_sample

    header, rows = ["a", "b"], [["12,0", "1"], ["26", "1"], ["50", "0"]]
    named = {"time": "a", "event": "b"}
    assert to_sample(Table(header, rows, [2, 3, 4]), named, False, ",") == TWO_LOTS
    assert sample_from_frame(pd.DataFrame(rows, columns=header), decimal=",", **named) == TWO_LOTS
