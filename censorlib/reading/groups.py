"""Several samples from one file: by group or stress level, or by failure mode."""

import warnings
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from censorlib.core import Array, DataError, DataWarning, checks
from censorlib.reading.cells import UNSTORED, Column
from censorlib.reading.files import parse_file
from censorlib.reading.layouts import Parsed
from censorlib.reading.options import Options
from censorlib.reading.status_words import BLANK, INTERVAL, LEFT, LOOSE, meaning, tells_of_survival
from censorlib.sample import Sample, from_records

#: In a column of modes, these mark a survivor, as do the status words that say so.
_NO_MODE = BLANK | {"0", "0.0", "none"}


def _labelled(path: str | PathLike[str], options: Options) -> tuple[Parsed, Column]:
    """A file's records, and its column of groups or modes."""
    parsed = parse_file(path, options)
    (column,) = parsed.labels
    checks.whole(f"the number of labels in {column}", len(column.distinct), 1, 1000, DataError)
    column.refuse_any(np.array([c.startswith(UNSTORED) for c in column.cells]), "has no value")
    return parsed, column


def _labels(column: Column) -> pd.Series:
    """Numbers if all the labels are, and otherwise text in the spelling that comes first."""
    with suppress(DataError):
        if np.isfinite(values := column.numbers()).all():
            return pd.Series(values.astype(int) if (values % 1 == 0).all() else values)
    first: dict[str, str] = {}
    spelled = [first.setdefault(cell.casefold(), cell) for cell in column.cells]
    return pd.Series(spelled, dtype=object)


def read_groups(path: str | PathLike[str], by: str | int, **options: Any) -> dict[Any, Sample]:
    """Read a sample for each group, or each level of stress, in a file.

    Parameters
    ----------
    path : str or path
        The file, in any layout that :func:`read_sample` reads.
    by : str or int
        The column that names each row's group, by its heading or its position counted from 1.
    **options
        The keywords of :func:`read_sample`.

    Returns
    -------
    dict of Sample
        By group, as :func:`compare_groups` and :func:`fit_accelerated` take them. Labels that are
        all numbers become numbers, in increasing order. Others keep the file's order, and their
        case is ignored. A group that holds no unit is left out, with a note in ``source``.

    Raises
    ------
    DataError
        As :func:`read_sample` does, or if a row names no group or there are over 1,000.

    Examples
    --------
    >>> import censorlib as cl
    >>> groups = cl.read_groups(cl.dataset_path("motors"), by="temp")
    >>> {temp: sample.failures for temp, sample in groups.items()}
    {150: 0, 170: 7, 190: 5, 220: 5}
    """
    (rows, source, *_), column = _labelled(path, Options.of(options, group=by))
    column.refuse_any(column.among({""}), "names no group")
    labels = _labels(column)
    positions = labels.groupby(labels).indices
    observed = (rows.failed + rows.removed > 0) & (rows.time > rows.entry)
    order = labels.unique() if labels.dtype == object else sorted(positions)
    places = {np.asarray(label).item(): positions[label] for label in order}
    empty = [label for label in places if not observed[places[label]].any()]
    if empty and observed.any():
        note = f"No unit was observed where {column} is {', '.join(map(str, empty))}."
        source = replace(source, notes=(*source.notes, note))
        places = {label: at for label, at in places.items() if label not in empty}
    groups = {label: from_records(rows.take(at), source=source) for label, at in places.items()}
    source.warn()
    if source.temperature_unit not in (None, "°C") and labels.dtype != object:
        caution = f"The levels of {column} are in {source.temperature_unit}, and not in °C"
        warnings.warn(f"{caution}, which fit_accelerated needs.", DataWarning, stacklevel=2)
    return groups


def read_modes(path: str | PathLike[str], mode: str | int, **options: Any) -> dict[Any, Sample]:
    """Read a sample for each failure mode, in which failures by the other modes are censored.

    Parameters
    ----------
    path : str or path
        The file, in any layout that :func:`read_sample` reads.
    mode : str or int
        The column of failure modes, by its heading or its position counted from 1. A survivor
        has a blank there, or 0, or a word such as "censored".
    **options
        The keywords of :func:`read_sample`.

    Returns
    -------
    dict of Sample
        By mode, in order of first appearance, as :func:`fit_modes` takes them. Each sample holds
        all the units.

    Raises
    ------
    DataError
        As :func:`read_sample` does, or if a status column disagrees with the modes.

    Examples
    --------
    >>> import censorlib as cl
    >>> modes = cl.read_modes(cl.dataset_path("shock_absorbers"), mode="mode")
    >>> {mode: sample.failures for mode, sample in modes.items()}
    {'M1': 7, 'M2': 4}
    """
    (rows, source, _, has_status), column = _labelled(path, Options.of(options, mode=mode))
    labels, fails, no_mode = _labels(column), rows.failed > 0, _names_no_mode(column, has_status)
    column.refuse_any(fails & no_mode & has_status, "names no mode, but the row holds a failure")
    found = labels[fails & ~no_mode].unique()
    wrong = ~fails & ~no_mode & (rows.removed > 0) & labels.isin(found).to_numpy()
    column.refuse_any(wrong, "is a failure mode, but the row holds only survivors")
    modes = {}
    for label in found:
        failed = rows.failed * (labels == label).to_numpy()
        censored = rows._replace(failed=failed, removed=rows.removed + rows.failed - failed)
        modes[np.asarray(label).item()] = from_records(censored, source=source)
    source.warn()
    return modes


def _names_no_mode(column: Column, has_status: bool) -> Array:
    """Which cells in a column of modes mark a survivor. C and S do only if nothing else can."""
    letters = set() if has_status else {"c", "s"}
    if letters & column.words and {"a", "b"} <= column.words:
        raise column.refusal("has C or S, which could be a mode or a survivor; add a status column")
    words = {word for word in column.words if len(word) > 2 and word != "right"}
    bounded = {word for word in words - LOOSE if meaning(word) in (LEFT, INTERVAL)}
    column.refuse_any(column.among(bounded), "is no failure mode; modes need exact failure times")
    return column.among(_NO_MODE | letters | set(filter(tells_of_survival, words)))
