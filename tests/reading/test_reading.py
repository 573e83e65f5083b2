import numpy as np
import openpyxl
import pandas as pd
import pytest

import censorlib as cl
from censorlib.core import checks
from censorlib.reading import files

CLEAN = "time,event\n1.5,1\n2.25,0\n2.25,1\n1200.5,0\n"
EXPECTED = cl.Sample([1.5, 2.25, 1200.5], [1, 1, 0], [0, 1, 1])


def flags(heading, failed, censored):
    return f"time,{heading}\n1.5,{failed}\n2.25,{censored}\n2.25,{failed}\n1200.5,{censored}\n"


SAME = {
    "clean": CLEAN,
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.replace("time", "Time (µs)").encode("cp1252"),
    "cp1251 title": ("Испытание\n" + CLEAN).encode("cp1251"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "German thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "spaces": CLEAN.replace(",", "   "),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "case and units": CLEAN.replace("time,event", "TIME [h],Status"),
    "units in the name": CLEAN.replace("time", "time_hours"),
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "title": "Time to failure, batch 7\nOperator,12\n\n" + CLEAN,
    "comment": CLEAN.replace("2.25,0", "# after lunch\n2.25,0"),
    "extra columns": 'unit,time,note,event\n1,1200.5,"a, b",0\n2,2.25,,1\n3,1.5,x,1\n4,2.25,y,0\n',
    "true/false": flags("event", "TRUE", "false"),
    "T/F": flags("event", "T", "F"),
    "F/S": flags("state", "F", "S"),
    "F/C": flags("Status", "f", "c"),
    "words": flags("cens", "Failed", "Censored"),
    "censored": flags("censored", "0", "1"),
    "censored in words": flags("Censored?", "no", "yes"),
    "failed flag": flags("failed", "1", "0"),
    "counts": "time,failed,removed\n1.5,1,0\n2.25,1,1\n1200.5,0,1\n",
    "counts called censored": "Hours,No. of failures,Censored\n1.5,1,0\n2.25,1,1\n1200.5,0,1\n",
    "full-width": CLEAN.translate({ord(c): ord(c) + 0xFEE0 for c in "0123456789.,"}),
    "fence": "Here it is:\n```csv\n" + CLEAN + "```\nGood luck!\n",
    "Markdown": "|time|event|\n|---|--:|\n|1.5|1|\n|2.25|0|\n|2.25|1|\n|1200.5|0|\n",
    "units row": CLEAN.replace("event\n", "event\nh,-\n"),
    "ruled": CLEAN.replace("event\n", "event\n----,-----\n"),
    "row names": '"time" "event"\n"1" 1.5 1\n"2" 2.25 0\n"3" 2.25 1\n"4" 1200.5 0\n',
    "quantity": "time,event,qty\n1.5,F,1\n2.25,S,1\n2.25,F,1\n1200.5,S,1\n9,F,0\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_messy_files_read_as_clean_ones(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n2.25\n7\n",
        "lifetimes\n1,5\n2,25\n7\n",
        "Time to failure\n1.5\n2.25\n7\n",
        "1.5, 2.25, 7",
        "1,5; 2,25; 7",
        "1.5 2.25 7",
        "My test\nrain\n7\n1.5\n2.25",
    ],
)
def test_bare_lists(read, content):
    assert read(content) == cl.Sample([1.5, 2.25, 7])


@pytest.mark.parametrize(
    ("heading", "encoding"),
    [("Temp °C", "cp1252"), ("Наработка до отказа", "cp1251"), ("故障時間", "shift_jis")],
)
def test_headings_in_code_pages(read, heading, encoding):
    assert read(CLEAN.replace("time", heading).encode(encoding), time=heading) == EXPECTED


def test_removals_and_quantities(read):
    assert read("time,removals\n1,2\n3,0\n") == cl.Sample([1, 3], removed=[2, 0])
    assert read("time,censored,count\n1,0,2\n3,1,5\n") == cl.Sample([1, 3], [2, 0], [0, 5])


def test_named_columns(read):
    assert (
        read(flags("broke", 1, 0).replace("time", "Dauer (h)"), time="dauer", event="broke")
        == EXPECTED
    )
    assert read(CLEAN.partition("\n")[2], time=1, event=2) == EXPECTED
    assert read(flags("cens", 0, 1), censored="cens") == EXPECTED
    with pytest.warns(cl.DataWarning, match="lot"):
        assert read("time,lot\n1,1\n2,0\n", all_failed=True) == cl.Sample([1, 2])
    assert read('time,event\n"1,234",1\n987,1\n', decimal=".") == cl.Sample([987, 1234])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (flags("status", 2, 1), "coded 1/2"),
        (flags("cens", 1, 0), "1 could mean failed or censored"),
        (flags("broke", 1, 0), "'broke' may mark censored units"),
        ("time,event,n\n1,1,5\n2,0,7\n", "'n' may count the units"),
        ("time,duration\n1,2\n", "could each be the time column"),
        ("12,1\n15,0\n", "no headings"),
        ("1.5,1\n2.5,0\n", "no headings"),
        ("time;event\n1.234;1\n987;1\n", "decimal mark or a thousands separator"),
        ("time,event,censored\n1,1,0\n2,1,1\n", "row 3, column 'censored'.*contradicts"),
        (CLEAN + "\nabc,1\n", "row 7, column 'time': 'abc' is not a number"),
        (CLEAN + "-3,1\n", "row 6, column 'time'.*positive"),
        (CLEAN + "3,\n", "row 6, column 'event': the empty cell"),
        (CLEAN + "#N/A,1\n", "row 6, column 'time'"),
        (CLEAN + "3,5,1\n", "row 6 has 3 cells"),
        (CLEAN + CLEAN, "row 6, column 'time'"),
        (CLEAN + '3,"1\n4,1\n', "broken quoting"),
        ("1.2x\n3\n4\n", "row 1"),
        ("nan\n3\n4\n", "row 1"),
        ("time,removed\n1,0.5\n", "row 2, column 'removed'.*not a count"),
        ("a,b\n1,2\n", "no time column"),
        ("a,b\n1.5,7\n", "no time column among 'a', 'b'"),
        ("km;event\n12.000;1\n26.500;1\n", "thousands separator"),
        ('""\n', "empty"),
        ("time,event\n", "no rows of data"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(1, 200)), "not a text"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(cl.DataError, match=message):
        read(content)


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "test.xlsx"
    book.active.append(["Notes only"])
    rows = [
        ["Pump test"],
        [],
        [None, "Time (h)", "Failed"],
        [None, 1.5, True],
        [None, "2.25", False],
    ]
    rows += [[None, 2.25, True], [None, 1200.5, False]]
    for title in ("first", "second"):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        book.save(path)
        assert cl.read_sample(path, sheet=None if title == "first" else title) == EXPECTED
    with pytest.raises(cl.DataError, match="choose one"):
        cl.read_sample(path)


def test_frames():
    frame = pd.DataFrame({"T": [1.5, 2.25, 2.25, 1200.5], "E": [True, False, True, False]})
    assert cl.Sample.from_frame(frame, event="E") == EXPECTED
    with pytest.raises(cl.DataError, match="row 2, column 'T'"):
        cl.Sample.from_frame(frame.assign(T=[1, np.nan, 2, 3]), event="E")


def test_limits(read, monkeypatch):
    monkeypatch.setattr(checks, "MAX_ROWS", 100)
    with pytest.raises(cl.DataError, match="more than the limit"):
        read("1\n" * 1000)
    monkeypatch.setattr(files, "MAX_BYTES", 10)
    with pytest.raises(cl.DataError, match="larger than the limit"):
        read(CLEAN)


@pytest.mark.slow
def test_a_million_rows(read):
    lives = np.random.default_rng(1).weibull(1.5, 10**6)
    sample = read(
        pd.DataFrame({"time": np.minimum(lives, 1), "event": lives < 1}).to_csv(index=False)
    )
    assert sample.n == 10**6
    assert cl.fit(cl.Weibull, sample).model.shape == pytest.approx(1.5, abs=0.01)
