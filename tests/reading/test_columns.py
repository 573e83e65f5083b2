"""Every column is read rightly, warned of, or refused with advice that leads to the sample."""

import json
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import censorlib as cl
from censorlib.cli import main
from censorlib.reading import project_folder
from censorlib.reports.command import fit

pytestmark = pytest.mark.filterwarnings("error::censorlib.DataWarning")

MIXED = cl.Sample([12, 26, 50], [1, 1, 0], [0, 0, 2])
COMPLETE = cl.Sample([12, 26, 31, 50])
COUNTED = cl.Sample([12, 26, 50], [3, 1, 0], [0, 0, 7])
BOUNDED = cl.Sample.from_intervals([0, 10, 20], [10, 20, np.inf], [2, 3, 5])
LATE = cl.Sample([12, 26, 50], [1, 1, 0], [0, 0, 1], entry=[3, 0, 20])
LEFT = cl.Sample.from_intervals([0, 26, 50], [12, 26, np.inf])


def marked(heading, failed, survived, time="hours"):
    return f"{time},{heading} / 12,{failed} / 26,{failed} / 50,{survived} / 50,{survived}"


READ = [
    *((marked("status", 1, 0, t), MIXED) for t in ("km", "kilocycles", "Odometer", "Censor time")),
    (marked("status", 1, 0, "Time from start"), MIXED),
    (marked("status", 1, 0, "High cycle fatigue life"), MIXED),
    (marked("Censoring Indicator", "Failed", "Right-censored"), MIXED),
    (marked("Verdict", "NOK", "OK"), MIXED),
    (marked("Type", "Broken", "Run-out"), MIXED),
    (marked("Zustand", "ausgefallen", "intakt", "Stunden"), MIXED),
    (marked("Status (1=censored)", 0, 1), MIXED),
    (marked('"status (1=alive, 2=dead)"', 2, 1), MIXED),
    (marked("Survived", "no", "yes"), MIXED),
    (marked("E", 1, 0, "T"), MIXED),
    (marked("c", 0, 1, "x"), MIXED),
    ("hours / 12 / 26 / >50 / 50 +", MIXED),
    ("12 / 26 / 50+ / 50+", MIXED),
    ("12, 26, 50+, 50+", MIXED),
    ("life,status / 12 h,F / 26 h,F / 50 h,S / 50 h,S", MIXED),
    ("duration,status / 12:00:00,F / 1 days 02:00:00,F / 50:00:00,S / 50:00:00,S", MIXED),
    ("failures,right_censored / 12,50 / 26,50", MIXED),
    ("Failed at,Suspended at / 12, / ,50 / 26, / ,50", MIXED),
    ("Failure (h),Suspension (h),qty / 12,,3 / 26,,1 / ,50,7", COUNTED),
    ("x,c,n / 12,0,3 / 26,0,1 / 50,1,7", COUNTED),
    ("Hours,Status,Number of parts / 12,F,3 / 26,F,1 / 50,S,7", COUNTED),
    ("hours,count / 12,3 / 26,1 / 50+,7", COUNTED),
    ("Start,End,Frequency / *,10,2 / 10,20,3 / 20,*,5", BOUNDED),
    ("left,right,count / NA,10,2 / 10,20,3 / 20,Inf,5", BOUNDED),
    ("Hours L,Hours U,Status,Count / 0,10,Left,2 / 10,20,Interval,3 / 20,20,Right,5", BOUNDED),
    ("xl,xr,c,n / 10,10,-1,2 / 10,20,2,3 / 20,20,1,5", BOUNDED),
    ("From (h),To (h),Failures,Removed / 0,10,2,0 / 10,20,3,5", BOUNDED),
    ("Inspection day,Failed,Suspended / 20,3,5 / 10,2,0", BOUNDED),
    (
        "Number in State,Last Inspected,State F or S,State End Time / "
        "2,0,F,10 / 3,10,F,20 / 5,,S,20",
        BOUNDED,
    ),
    ("hours,status / 12,Left / 26,Failed / 50,Right", LEFT),
    ("hours / <12 / 26 / >50", LEFT),
    ("Age at entry,Age at exit,died / 3,12,1 / 0,26,1 / 20,50,0", LATE),
    ("tstart,tstop,status / 3,12,1 / 0,26,1 / 20,50,0", LATE),
    ("hours,status,Truncation time / 12,1,3 / 26,1,0 / 50,0,20", LATE),
    (
        "Installed,Failed on,Last seen / 13/01/2024,25/01/2024, / 01/01/2024,27/01/2024, / "
        "01/01/2024,,20/02/2024 / 02/01/2024,,21/02/2024",
        MIXED,
    ),
    (
        "start,end,status / 1 Jan 2024,13 Jan 2024,F / 1 Jan 2024,27 Jan 2024,F / "
        "1 Jan 2024,20 Feb 2024,S / 2 Jan 2024,21 Feb 2024,S",
        MIXED,
    ),
    ("Failure number,hours / 1,12 / 2,26 / 3,31 / 4,50", COMPLETE),
    ("hours,Failure side / 12,left / 26,right / 31,top / 50,rear", COMPLETE),
    ("time,n.risk,n.event,n.censor / 12,4,1,0 / 26,3,1,0 / 50,2,0,2", MIXED),
    ("Entry,hours / 1,12 / 2,26 / 3,31 / 4,50", COMPLETE),
    ("hours,lower,upper / 12,20,40 / 26,20,40 / 31,20,40 / 50,20,40", COMPLETE),
    ("hours,State / 12,Ohio / 26,Utah / 31,Iowa / 50,Maine", COMPLETE),
]


@pytest.mark.parametrize(("text", "sample"), READ)
def test_layouts(table, text, sample):
    assert table(text) == sample


#: The table, the option that its message must offer, and the sample that this gives.
ADVISED = [
    (marked("cens", 0, 1), "--censored cens", MIXED),
    (marked("No failure", 0, 1), "--censored 'No failure'", MIXED),
    (marked("broke", 1, 0), "--event broke", MIXED),
    (marked("status", 2, 1), "--failed-as 2", MIXED),
    ("# status: 1 = censored / " + marked("status", 0, 1), "--censored status", MIXED),
    (marked("removed", 0, 1), "--censored removed", MIXED),
    (marked("status", 1, 0, "Strength"), "--time Strength", MIXED),
    ("12,1 / 26,1 / 50,0 / 50,0", "--time 1 --event 2", MIXED),
    ("hours,Survivors / 12,50 / 26,50", "--suspended Survivors", MIXED),
    ("failure time,censoring time / 12,50 / 26,50", "--suspended 'censoring time'", MIXED),
    ("hours,status,n / 12,1,3 / 26,1,1 / 50,0,7", "--quantity n", COUNTED),
    ("hours,status,k / 12,1,3 / 26,1,1 / 50,0,7", "--quantity k", COUNTED),
    ("hours,failed,removed / 10,2,0 / 20,3,5", "--readout", BOUNDED),
    ("start,stop,event / 3,12,1 / 0,26,1 / 20,50,0", "--entry start --time stop", LATE),
    ("hours,status,Initial age / 12,1,3 / 26,1,0 / 50,0,20", "--entry 'Initial age'", LATE),
    (
        "entry,exit,time,died / 3,12,9,1 / 0,26,26,1 / 20,50,30,0",
        "--entry entry --time exit",
        LATE,
    ),
    ("start,end / 3,15 / 4,30 / 9,40 / 1,51", "--start start --end end", COMPLETE),
    ("Bake_time,Cycles / 1.5,12 / 2.5,26 / 3,31 / 7,50", "--ignore Bake_time", COMPLETE),
    ("Flux_time,Cycles / 1.5,12 / 2.5,26 / 3,31 / 7,50", "--ignore Flux_time", COMPLETE),
    ("Time,Cycles to failure / 5,12 / 2,26 / 3,31 / 7,50", "--time 'Cycles to failure'", COMPLETE),
    ("hours,mileage / 12,700 / 26,900 / 31,650 / 50,80", "--ignore mileage", COMPLETE),
    ("hours,lot / 12,A / 26,A / 31,B / 50,B", "--ignore lot", COMPLETE),
    (
        "sold,failed on / 01/01/2024,01/02/2024 / 01/03/2024,01/04/2024",
        "--day-first",
        cl.Sample([31, 31]),
    ),
]


def keywords(words):
    """The keywords of ``read_sample`` that these words of the command line stand for."""
    given = fit.make_context("fit", ["file", *shlex.split(words)]).params
    return {k: v for k, v in given.items() if v and k not in ("file", "level", "method")}


@pytest.mark.parametrize(("text", "option", "sample"), ADVISED)
def test_following_the_advice_gives_the_sample(table, text, option, sample):
    with pytest.raises((cl.DataError, cl.DataWarning), match=re.escape(f"({option})")):
        table(text)
    assert table(text, **keywords(option)) == sample


@pytest.mark.parametrize(
    ("text", "column", "codes"),
    [
        (marked("Result", "burst", "held"), "Result", "burst"),
        (marked("Zz", "kaputt", "läuft"), "Zz", "kaputt"),
        (marked("Mode", "seal", ""), "Mode", "seal"),
        (marked("mark", "x", ""), "mark", "x"),
        ("hours,cause / 12,seal / 26,shaft / 50,none / 50,none", "cause", ["seal", "shaft"]),
        (
            "hours,Comment / 12,leak / 26,leak / 50,still running / 50,did not fail",
            "Comment",
            "leak",
        ),
    ],
)
def test_a_status_in_other_words(table, text, column, codes):
    with pytest.raises(cl.DataError, match=f"--event {column} --failed-as"):
        table(text)
    assert table(text, event=column, failed_as=codes) == MIXED


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("start,end,count / 0,10,2 / 10,20,3", {"time": "end"}, "'start' may hold"),
        ("hours,broke,n / 12,1,3 / 50,0,7", {"event": "broke"}, "'n' may count"),
        ("hours,cumulative failures / 10,2 / 20,5 / 30,9", {}, "running total"),
        ("hours,failed,at risk / 10,2,20 / 20,3,18", {}, "units on test"),
        ("hours,failed,survivors / 10,2,18 / 20,3,15", {}, "falls as units fail"),
        ("Inspection time,status / 10,1 / 10,0 / 20,1 / 20,0", {}, "times of inspection"),
        ("hours,status,interval censored / 10,1,1 / 20,1,0", {}, "within bounds"),
        ("hours,status / 10+,1 / 20,1", {}, "contradicts"),
        ("hours,status / 10,Interval / 20,Failed", {}, "within intervals"),
        ("life,status / 10 h,1 / 20 min,1", {}, "one unit"),
        ("start time,end time / 08:00,09:30 / 08:00,11:15", {}, "is not a number"),
        ("Suspension times / 10 / 20", {}, "may list survivors"),
        ("hours,status / 0,1 / 20,1", {}, "row 2.*positive"),
        ("hours,status / 10,1 / 20,0", {"failed_as": "F"}, "not in 'status'"),
        ("hours,status / 10,1 / 20,0", {"ignore": ["lot"]}, "no column is called 'lot'"),
    ],
)
def test_refusals(table, text, options, message):
    with pytest.raises(cl.DataError, match=message):
        table(text, **options)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Visual", "Pass Fail Pass Pass"),
        ("Failure location", "left right left left"),
        ("Failure load", "31 45 52 60"),
        ("Number of repairs", "1 2 4 1"),
        ("Unit", "1 2 1 2"),
        ("Comment", "stopped noisy - -"),
    ],
)
def test_an_innocent_column_gives_only_a_warning(table, heading, cells):
    rows = [f"{time},{cell}" for time, cell in zip(COMPLETE.time, cells.split(), strict=True)]
    with pytest.warns(cl.DataWarning, match=heading):
        assert table(" / ".join([f"hours,{heading}", *rows])) == COMPLETE


def test_readouts_follow_each_groups_own_schedule(write):
    path = write("temp,readout,failed,removed\n90,10,2,0\n90,20,3,5\n120,5,1,0\n120,15,4,1\n")
    with pytest.raises(cl.DataError, match="differ with 'temp'"):
        cl.read_sample(path, time="readout")
    assert cl.read_groups(path, "temp")[90] == BOUNDED


def test_the_source(table):
    sample = table("Serial,<b>,Hours,Result,\n7,a,12,Fail,\n9,b,50,Pass,")
    source = sample.source
    assert source.columns == {"Serial": None, "<b>": None, "Hours": "time", "Result": "event"}
    assert source.unit == "hours" and "left out 'Serial' and '<b>'" in str(source)
    assert "<b>" not in source._repr_html_() and "'Pass' is a survivor" in source.notes[0]
    assert sample.with_scheme(cl.TypeI(2, 50)).source is source and MIXED.source is None


def test_warnings_are_real_and_point_at_the_caller():
    frame = pd.DataFrame({"hours": [1.5, 2, 3, 4], "supplier": list("AABB")})
    with pytest.warns(cl.DataWarning, match="--by supplier") as caught:
        sample = cl.Sample.from_frame(frame)
    assert [(w.filename, str(w.message)) for w in caught] == [(__file__, *sample.source.warnings)]


def test_modes_share_a_source(write):
    path = write("distance,status,mode\n5,Failed,seal\n7,Failed,shaft\n9,Censored,Censored\n")
    with pytest.warns(cl.DataWarning, match="--mode mode"):
        cl.read_sample(path)
    assert cl.read_modes(path, "mode")["seal"].source.columns["mode"] == "mode"


@pytest.mark.parametrize(
    "path", sorted((project_folder() / "data").glob("*.csv")), ids=lambda p: p.stem
)
def test_the_data_sets_load_quietly(path):
    assert cl.dataset(path.stem).source.warnings == ()


def test_the_command_says_it_once():
    arguments = ["fit", str(cl.dataset_path("motors")), "--model", "weibull"]
    with warnings.catch_warnings(action="error", category=cl.DataWarning):
        text = CliRunner().invoke(main, arguments).output
        report = json.loads(CliRunner().invoke(main, [*arguments, "--json"]).output)
    assert text.count("splits the units") == 1 and "left out 'temp'" in text
    assert report["columns"] == {"temp": None, "hours": "time", "status": "event"}
    assert "--by temp" in report["warnings"][0]
