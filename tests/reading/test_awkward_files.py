"""Awkward files give the right fit, at once or by the advice that the command itself prints.

The reference values are from R's survreg or, with late entry, its optim on the exact likelihood.
"""

import json
import shlex

import pytest
from click.testing import CliRunner

from censorlib.cli import main
from tests.reading.awkward_files import FILES


@pytest.fixture
def command(write):
    """Runs ``censorlib fit``, and gives its JSON (None if it refuses) and what it has to say."""

    def run(text, options=""):
        path = write(text.replace(" / ", "\n") + "\n")
        words = ["fit", str(path), "--model", "weibull", "--json", *shlex.split(options)]
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        if result.exit_code:
            return None, result.output
        report = json.loads(result.stdout)
        return report, " ".join(report["warnings"])

    return run


def summary(report):
    estimates = {name: row["estimate"] for name, row in report["estimates"].items()}
    slope = [estimates["slope"]] if "slope" in estimates else []
    return report["sample"]["units"], estimates["shape"], estimates["scale"], *slope


ARRHENIUS = "--law arrhenius --stress"
#: The options, and the units, shape, scale and any slope.
READ = {
    "left_censored_failed_as": (
        "--failed-as leak --failed-as burst --failed-as 'left censored'",
        (11, 1.12912, 558.504),
    ),
    "arrhenius_kelvin": (f"{ARRHENIUS} 'Temp (K)' --use 328", (15, 2.52342, 56439.6, 0.629455)),
    "arrhenius_fahrenheit": (
        f"{ARRHENIUS} 'Temperature (°F)' --use 104",
        (15, 2.23203, 114028, 0.71526),
    ),
    "doubled_tabs": ("", (17, 1.78671, 103.795)),
    "aligned_names_with_spaces": ("--ignore Lot", (10, 6.19982, 387.143)),
    "zero_count": ("--failed failures --no-readout", (12, 3.58217, 424.11)),
    "zero_count_level": (f"{ARRHENIUS} temp --use 50", (22, 2.13863, 25210.3, 0.489342)),
    "left_truncation_named": ("", (9, 1.98927, 739.662)),
    "serial_dates": ("--until 2024-06-30", (9, 1.96192, 421.494)),
    "entry_number": ("", (9, 2.05228, 643.493)),
    "flag_means_left_censored": ("--time reported", (9, 1.15205, 92.3674)),
}


@pytest.mark.parametrize("name", READ)
def test_the_fit_is_the_reference_one(command, name):
    options, expected = READ[name]
    report, said = command(FILES[name], options)
    assert summary(report) == pytest.approx(expected, rel=1e-4)
    assert "left out" not in said and "kelvins" not in said


#: The first options, the advice that must be given, what is added to it, and the result.
ADVISED = [
    ("left_censored_codes", "", "--left-as", "2 --failed-as 3", (48, 1.85975, 90.5154)),
    (
        "left_censored_codes",
        "--failed-as 2 --failed-as 3",
        "--left-as 2",
        "",
        (48, 1.85975, 90.5154),
    ),
    (
        "left_censored_failed_as",
        "",
        "--failed-as",
        "leak --failed-as burst",
        (11, 1.12912, 558.504),
    ),
    (
        "stress_table_counts",
        f"{ARRHENIUS} Celsius --use 45",
        "--quantity Devices",
        "",
        (89, 2.05576, 103602, 0.665088),
    ),
    ("short_bounds", "", "--lower L --upper U", "", (9, 4.71158, 294.904)),
    ("short_entry", "", "--entry t0", "", (10, 1.63598, 10.9987)),
    ("progressive_intervals", "", "--failed X", "", (81, 1.49264, 15.7816)),
    (
        "stress_never_repeats",
        "",
        "--stress Sa",
        "--law power --use 240",
        (12, 4.58865, 825250, -9.63498),
    ),
    ("zero_count", "", "--failed failures", "--no-readout", (12, 3.58217, 424.11)),
    ("zero_count_one_look", "", "--inspected inspected", "", (167, 2.33386, 3082.95)),
    (
        "serial_dates_as_lives",
        "",
        "--start installed --end 'failure time'",
        "",
        (8, 2.76728, 410.05),
    ),
    ("flag_means_left_censored", "", "--time reported", "", (9, 1.15205, 92.3674)),
    ("spare_start", "", "--ignore start", "", (8, 2.23506, 2633.05)),
]


@pytest.mark.parametrize(("name", "options", "advice", "more", "expected"), ADVISED)
def test_the_advice_leads_to_the_reference_fit(command, name, options, advice, more, expected):
    assert f"({advice}" in command(FILES[name], options)[1]
    report, said = command(FILES[name], f"{options} {advice} {more}")
    assert summary(report) == pytest.approx(expected, rel=1e-4)
    assert "left out" not in said and "--left-as" not in said


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("part_number_repeats", (10, 2.5395, 339.058)),
        ("specimens_numbered_by_lot", (12, 2.92482, 57408.9)),
        ("spare_start", (8, 2.23506, 2633.05)),
    ],
)
def test_a_harmless_column_does_not_stop_the_fit(command, name, expected):
    report, said = command(FILES[name])
    assert summary(report) == pytest.approx(expected, rel=1e-4)
    assert "repeat" not in said


@pytest.mark.parametrize(
    ("name", "options", "column"),
    [
        ("repair_histories", "", "'Truck' repeats"),
        ("one_system_repairs", "", "'Event'"),
        ("one_system_repairs", "--failed-as Repair", "'Unit'"),
    ],
)
def test_repairs_are_not_taken_for_units(command, name, options, column):
    _, said = command(FILES[name], options)
    assert column in said and "wrong for repairs" in said


def test_group_names_with_spaces(command):
    report, _ = command(FILES["group_names_with_spaces"], "--by design")
    assert {name: summary(group) for name, group in report["groups"].items()} == {
        "Mark I": pytest.approx((6, 1.76593, 457.152), rel=1e-4),
        "Mark II": pytest.approx((6, 1.2848, 1353.15), rel=1e-4),
    }


@pytest.mark.parametrize("option", ["--left-as true", "--left-censored censored"])
def test_a_flag_may_mean_left_censored(command, option):
    report, said = command(FILES["flag_means_left_censored"], option)
    assert summary(report) == pytest.approx((9, 1.15205, 92.3674), rel=1e-4)
    assert "earlier" not in said and "before their" not in said


@pytest.mark.parametrize(
    ("name", "heading", "use"),
    [
        *(("arrhenius_kelvin", h, 328) for h in ("T_K", "TempK", "Kelvin", "T/K", "Oven C [K]")),
        *(("arrhenius_fahrenheit", h, 104) for h in ("degF", "temp_f", "Temp ℉", "Temp ºF")),
    ],
)
def test_other_ways_to_write_a_unit(command, name, heading, use):
    text = FILES[name].replace("Temp (K)", heading).replace("Temperature (°F)", heading)
    report, _ = command(text, f"{ARRHENIUS} '{heading}' --use {use}")
    assert summary(report) == pytest.approx(READ[name][1], rel=1e-4)
    assert report["use"] == use
