"""Files as people keep them, against R's survreg or, for late entry, its optim."""

import datetime
import re
import warnings
import zipfile

import openpyxl
import pytest

import censorlib as cl

WEIBULL = {
    "result_pass_fail": (
        "Unit,Hours,Result / 1,120,Fail / 2,260,Fail / 3,310,Fail / 4,470,Fail / 5,500,Pass /"
        " 6,500,Pass / 7,500,Pass / 8,500,Pass",
        1.8,
        608.868,
    ),
    "side_by_side": (
        "Failure times,Suspension times / 120,500 / 260,500 / 310,650 / 470,650 / 590,800",
        1.60415,
        784.456,
    ),
    "wrong_time_column": (
        "Celsius,Soak_time,Cycles,Event / 40,1,9100,Failure / 40,2,1450,Failure / 40,4,2300,F"
        "ailure / 40,1,5200,Failure / 40,2,12000,Censored / 40,4,640,Failure",
        0.964957,
        6103.89,
    ),
    "entry_age": (
        "time,event,entry / 34,1,30 / 41,1,33 / 52,0,40 / 47,1,38 / 60,0,45 / 58,1,50 / 66,0,"
        "52 / 39,0,25 / 71,1,60",
        1.6393,
        36.752,
    ),
    "counts_x_n": ("x,n / 40,4 / 42,19 / 44,55 / 46,71 / 48,38 / 50,12 / 52,2", 20.3763, 46.7284),
    "readout": (
        "Readout time (h),Failures,Removed / 168,3,0 / 500,5,0 / 1000,4,0 / 2000,2,16",
        0.626509,
        4006.42,
    ),
    "few_failures": (
        "time,event,quantity / 215,1,1 / 262,1,1 / 301,1,1 / 338,1,1 / 361,1,1 / 370,0,95",
        4.18878,
        751.644,
    ),
    "unit_hours": (
        "time,event,quantity / 3,1,1 / 8,1,8 / 10,1,6 / 19,1,10 / 20,0,75",
        1.91286,
        38.401,
    ),
    "unit_days": (
        "time,event,quantity / 0.125,1,1 / 0.333333,1,8 / 0.416667,1,6 / 0.791667,1,10 / 0.83"
        "3333,0,75",
        1.91286,
        1.60004,
    ),
    "mileage_status": (
        "mileage,status / 12000,1 / 26000,1 / 31000,0 / 47000,1 / 50000,0",
        1.93487,
        46703.4,
    ),
    "xcn": (
        "event time,censor code,number of events / 120,F,1 / 260,F,2 / 310,F,1 / 500,C,9",
        1.40543,
        989.721,
    ),
    "state_f_or_s": (
        "Number in State,State F or S,State End Time (hr) / 1,F,120 / 2,F,260 / 1,F,310 / 9,S,500",
        1.40543,
        989.721,
    ),
    "interval_start_end": (
        "start,end,count / 0,250,3 / 250,500,5 / 500,1000,4 / 2000,,16",
        0.589286,
        4947.81,
    ),
    "plus_suffix": ("hours / 120 / 260 / 300+ / 310 / 500+ / 500+", 1.63435, 533.189),
    "zero_age_survivor": (
        "time,event,quantity / 0,0,3 / 120,1,1 / 340,1,1 / 560,1,1 / 800,1,1 / 900,0,5",
        1.28458,
        1354.82,
    ),
    "heading_with_digits": ("T4.2a / 3.4 / 3.9 / 4.4 / 5.1", 7.39238, 4.47562),
}


@pytest.mark.parametrize("name", WEIBULL)
def test_the_fit_is_the_reference_one(table, name):
    text, shape, scale = WEIBULL[name]
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = cl.fit(cl.Weibull, table(text)).model
    assert (model.shape, model.scale) == pytest.approx((shape, scale), rel=1e-4)
    assert len(caught) == (name == "wrong_time_column")


def test_stress_levels_are_not_pooled_silently(write):
    text = (
        "celsius,hours,status / 150,6100,1 / 150,7400,1 / 150,8000,0 / 150,8000,0 / "
        "180,1300,1 / 180,1750,1 / "
        "180,2100,1 / 180,2500,1 / 210,310,1 / 210,420,1 / 210,480,1 / 210,600,1"
    )
    path = write(text.replace(" / ", "\n"))
    with pytest.warns(cl.DataWarning, match="'celsius'.*--by celsius.*--stress"):
        cl.read_sample(path)
    life = cl.fit_accelerated(cl.Weibull, cl.read_groups(path, "celsius"), law="arrhenius")
    assert (life.estimate("shape"), life.estimate("slope")) == pytest.approx(
        (4.81675, 0.8506), 1e-4
    )


def test_right_truncation_is_refused(table):
    for options in ({}, {"time": "Hours"}):
        with pytest.raises(cl.DataError, match=r"'TrunTime'.*Right truncation"):
            table("Hours,Count,TrunTime / 2,2,100 / 9,1,100 / 21,2,100 / 48,1,100", **options)


def test_repairs_are_not_units(table):
    with pytest.raises(cl.DataError, match=r"'id'.*6 rows name 3 units"):
        table("id,time,status / 1,100,1 / 1,320,1 / 1,600,0 / 2,250,1 / 2,610,0 / 3,590,0")


def test_dates_need_the_end_of_observation(table):
    text = (
        "serial,install_date,failure_date / A1,2021-03-01,2022-01-10 / A2,2021-04-15, / "
        "A3,2021-05-01,2023-02-02"
    )
    with pytest.raises(cl.DataError, match=r"row 3.*--until"):
        table(text)
    for until in ("2023-04-15", datetime.date(2023, 4, 15)):
        sample = table(text, until=until)
        assert sample == cl.Sample([315, 642, 730], [1, 1, 0], [0, 0, 1])
        assert sample.source.unit == "days"
    with pytest.raises(cl.DataError, match="after the end of observation"):
        table(text, until="2022-12-31")


def test_no_failures(table):
    assert table("time,event,quantity / 1500,0,12") == cl.Sample([1500], [0], [12])


def test_survivors_counted_or_one_a_row(table):
    counted = table("time,failed,removed / 42.4,1,0 / 1200,0,2")
    assert counted == table("Hours,status / 1200.0,0 / 42.4,1 / 1200.0,0")


def workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


def test_formulas_with_no_value(tmp_path):
    rows = ["time", "event"], [10, 1], [20, 1], [30, 0]
    with pytest.raises(cl.DataError, match=r"cell [AB]5 is a formula with no stored value"):
        cl.read_sample(workbook(tmp_path, *rows, ["=A4*2", "=1"]))
    with pytest.raises(cl.DataError, match="cell A1 is a formula"):
        cl.read_sample(workbook(tmp_path, ["=1+1"], [3], [4]))
    aside = workbook(tmp_path, ["time", "event", "cost"], *rows[1:], [None, None, "=SUM(C2:C4)"])
    assert cl.read_sample(aside).n == 3


@pytest.mark.parametrize(
    ("cell", "recalculate", "upper"),
    [
        ('<c r="B3"><f>5*6</f><v>30</v></c>', True, 30),
        ('<c r="B3" t="str"><f>""</f><v></v></c>', False, float("inf")),
        ('<c r="B3" t="str"><f>5*6</f></c>', False, None),
        ("<c><f>5*6</f><v/></c>", False, None),
        ('<c r="B3"><f>5*6</f><v>0</v></c>', True, None),
    ],
)
def test_a_formula_with_no_value_is_not_taken_for_a_blank(tmp_path, cell, recalculate, upper):
    """A blank upper bound is a survivor. Programs store a formula in all these ways."""
    path, saved = tmp_path / "edited.xlsx", workbook(tmp_path, ["lower", "upper"], [5, 9], [20, 1])
    with zipfile.ZipFile(saved) as original, zipfile.ZipFile(path, "w") as edited:
        for name in original.namelist():
            xml = re.sub('<c r="B3".*?</c>', cell, original.read(name).decode())
            edited.writestr(name, xml if recalculate else xml.replace('fullCalcOnLoad="1"', ""))
    if upper is None:
        with pytest.raises(cl.DataError, match="cell B3 is a formula with no stored value"):
            cl.read_sample(path)
    else:
        assert cl.read_sample(path) == cl.Sample.from_intervals([5, 20], [9, upper])


def test_spreadsheet_durations(tmp_path):
    rows = [datetime.timedelta(hours=30), True], [datetime.timedelta(hours=3), False]
    sample = cl.read_sample(workbook(tmp_path, ["time", "event"], *rows))
    assert sample == cl.Sample([30, 3], [1, 0], [0, 1]) and sample.source.unit == "hours"


def test_spreadsheet_dates(tmp_path):
    day = datetime.datetime
    rows = [day(2024, 1, 1), day(2024, 1, 11, 12)], [day(2024, 1, 2)]
    path = workbook(tmp_path, ["Installed", "Failed on"], *rows)
    assert cl.read_sample(path, until="2024-02-01") == cl.Sample([10.5, 30], [1, 0], [0, 1])
