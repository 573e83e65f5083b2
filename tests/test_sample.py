import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import censorlib as cl

rows = st.lists(
    st.tuples(st.floats(1e-9, 1e9), st.integers(0, 3), st.integers(1, 3)), min_size=1, max_size=8
)


@given(rows)
def test_conversions_lose_nothing(table):
    sample = cl.Sample(*zip(*table, strict=True))
    assert sample.n == sum(failed + removed for _, failed, removed in table)
    assert cl.Sample.from_frame(sample.to_frame()) == sample
    assert cl.Sample.from_lifelines(*sample.to_lifelines()) == sample
    assert cl.Sample.from_scipy(sample.to_scipy()) == sample
    assert cl.Sample(*zip(*table[::-1], strict=True)) == sample


def test_different_samples_are_unequal():
    assert cl.Sample([1, 2], [1, 0], [0, 1]) != cl.Sample([1, 2])


@pytest.mark.parametrize("time", [0, -1, np.nan, np.inf])
def test_bad_times(time):
    with pytest.raises(cl.DataError, match="positive and finite, but entry 2"):
        cl.Sample([1, time])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "empty"),
        (([1], [-1]), "negative"),
        (([1], [1.5]), "whole"),
        (([1], [1], [1e13]), "at most"),
        (([1, 2], [1]), "1 entries but time has 2"),
        ((["a"],), "list of numbers"),
        ((pd.to_datetime(["2020-01-01"]),), "dates"),
        (([[1, 2]],), "flat list"),
    ],
)
def test_bad_columns(arguments, message):
    with pytest.raises(cl.DataError, match=message):
        cl.Sample(*arguments)


def test_foreign_data_that_cannot_be_represented():
    with pytest.raises(cl.DataError, match="cannot hold entry"):
        cl.Sample([2], entry=[1]).to_scipy()
    with pytest.raises(cl.DataError, match="events must be"):
        cl.Sample.from_lifelines([1, 2], [1, 2])
    with pytest.raises(cl.DesignError, match="tests 5 units"):
        cl.Sample([1, 2]).with_scheme(cl.TypeII(5, 2))


def test_event_flags_given_as_counts_are_warned_of():
    with pytest.warns(cl.DataWarning, match="1 of the rows.*from_lifelines"):
        assert cl.Sample([1, 2, 3, 4], [1, 1, 1, 0]).n == 3


def test_what_is_not_scipys_censored_data_is_refused_with_advice():
    with pytest.raises(cl.DataError, match=r"this list as scipy's CensoredData.*from_intervals"):
        cl.Sample.from_scipy([1.0, 2.0])


@pytest.mark.parametrize(
    "make",
    [
        lambda values: cl.Sample(values),
        lambda values: cl.Sample([5, 6, 7], removed=values),
        lambda values: cl.Sample([5, 6, 7], entry=values),
        lambda values: cl.Sample.from_intervals([0, 0, 0], values),
        lambda values: cl.Sample.from_lifelines([5, 6, 7], values),
        lambda values: cl.split_modes(values, "aba"),
    ],
)
def test_masked_entries_are_refused(make):
    assert make(np.ma.array([1, 1, 1])) == make([1, 1, 1])
    with pytest.raises(cl.DataError, match="masked entries"):
        make(np.ma.array([1, 1, 1], mask=[0, 1, 0]))


def test_a_masked_mode_is_a_survivor():
    modes = cl.split_modes([1, 2, 3], np.ma.array([7, 7, 8], mask=[0, 0, 1]))
    assert modes == {7: cl.Sample([1, 2, 3], [1, 1, 0], [0, 0, 1])}
