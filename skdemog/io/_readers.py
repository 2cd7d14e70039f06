"""The public readers."""

import os
from collections.abc import Iterable, Mapping
from typing import IO, Any

import pandas as pd

from skdemog._data.options import check_choice
from skdemog._data.panel import RateData
from skdemog._messages.raising import InputTypeError, give
from skdemog.io._pipeline import read, read_people
from skdemog.io._sources.frames import as_frame

Source = str | os.PathLike[str] | IO[Any]
Header = int | Iterable[int] | Iterable[str] | Mapping[str, Any]


def read_rates(
    path: Source,
    exposure: Source | None = None,
    *,
    group: Any = None,
    years: Iterable[int | None] | None = None,
    max_age: int | None = None,
    columns: Mapping[str, Any] | None = None,
    values: str | None = None,
    per: float | None = None,
    age_labels: str | None = None,
    exposure_type: str | None = None,
    sheet: str | Iterable[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    labels: Mapping[Any, Any] | None = None,
    skip: Any = None,
    header: Header | None = None,
) -> RateData:
    """Read rates, or counts with exposure, from one file or two.

    It reads the files of the Human Mortality and Fertility Databases, Eurostat, CDC WONDER,
    Statistics Canada and the UN's World Population Prospects, and long or wide tables in CSV, TSV,
    xlsx, xls, ods, Stata, Parquet, XTbML and R's rda and rds. They may be plain, or packed with
    gzip, zip, bzip2 or xz. The format is told from the content, not from the file's name. What is
    dropped or converted is reported with a ``DataWarning``; what is ambiguous is an ``InputError``
    that names the option to settle it. The limits are 512 MiB, unpacked, and 25 million cells.

    Parameters
    ----------
    path : path or open file
        Rates or counts, with or without exposure.
    exposure : path or open file, optional
        Person-years or population, matched to ``path`` by label.
    group : label, list of labels, or dict of level to labels, optional
        The populations to read: ``"male"``, ``["SWE", "NOR", "female"]``, ``{"geo": "FR"}``. By
        default all, except totals beside their parts. A level left with one label is dropped.
    years : (first, last), list or range, optional
        A tuple of two includes both ends, either of which may be None.
    max_age : int, optional
        Pool the ages from this one up, as :func:`skdemog.preprocessing.collapse_ages` does: by
        exposure, and without it by the years lived under the rates themselves.
    columns : dict of role to column name, optional
        This names the columns whose role cannot be told. The roles are ``year``, ``cohort``,
        ``age``, ``sex``, ``group``, ``rate``, ``log_rate``, ``probability``, ``survivors``,
        ``deaths``, ``births`` and ``exposure``. ``group`` may have a list of names; so may a value,
        whose columns then become groups. With ``cohort``, the calendar year is the year of birth
        plus the age.
    values : {"rates", "log_rates", "probabilities", "survivors", "counts"}, optional
        What the values in ``path`` are, or which to read if it has several.
    per : float, optional
        The rates are per this many, such as 1000. By default the unit is the one that the file
        states, or else 1.
    age_labels : {"lower", "centres", "reached"}, optional
        What the ages are if they are given as plain numbers. By default they are the groups' lowest
        ages, with a warning if they look like centres (17, 22, 27). ``"reached"`` turns births by
        the age reached during the year into births by completed age.
    exposure_type : {"person_years", "january", "december", "initial"}, optional
        A population on 1 January is averaged with the next year's, and one on 31 December with the
        year before's. By default the type is the one that the file states. A population with no
        date counts as mid-year, and so as person-years. From initial exposure, half the deaths are
        subtracted.
    sheet : str or list of str, optional
        Names or patterns (``"*qx*"``) of the sheets, archive members or R objects to read. By
        default all that hold a table and are not hidden.
    decimal : {".", ","}, optional
        The decimal mark, if no cell settles it.
    encoding : str, optional
        The text's encoding. By default it follows a byte-order mark, or else is UTF-8. If neither
        fits, it is guessed, with a warning.
    labels : dict of label to meaning, optional
        What a cell, a column's name, a title or a sheet's name means, in words that the reader
        knows: ``{"Babies": "0", "Herrar": "male", "-": "0"}``. ``"Sex:1"`` names the label 1 in the
        column Sex alone, and ``"data:85"`` or ``"exposure:85"`` a label in one file of two.
    skip : label or list of labels, optional
        Rows, columns, titles and sheets to leave out, named as in ``labels``; or ``"line 12"``,
        ``"lines 3-5"`` or ``"exposure:line 12"``. ``*`` stands for any text.
    header : int, (first, last), or list of str, optional
        The header's line, counted from 1, or its lines; or names for the columns of a table that
        has none. ``{"data": 3, "exposure": 5}`` gives each file its own.

    Returns
    -------
    rates : DataFrame
        Events per person-year. Rows are integer years (a period's first), or groups and years such
        as ``(sex, year)``; columns are the age groups' lowest ages. Missing cells are NaN.
    exposure : DataFrame or None
        Person-years, with the same labels.

    Examples
    --------
    >>> from io import StringIO
    >>> from skdemog.io import read_rates
    >>> text = '''Year;Age;Deaths;Exposure
    ... 2020;60-64;12;1 000,0
    ... 2020;65+;90;2 000,0'''
    >>> read_rates(StringIO(text)).rates
    age      60     65
    year
    2020  0.012  0.045
    """
    if as_frame(path) is not None:
        raise InputTypeError("path must be a file; got a DataFrame. For a frame, use from_long.")
    reading = read(
        path,
        exposure,
        group=group,
        years=years,
        max_age=max_age,
        columns=columns,
        values=values,
        per=per,
        age_labels=age_labels,
        exposure_type=exposure_type,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        labels=labels,
        skip=skip,
        header=header,
    )
    for warning in reading.warnings:
        give(warning)
    return reading.data


def from_long(
    frame: Any,
    exposure: Any = None,
    *,
    group: Any = None,
    years: Iterable[int | None] | None = None,
    max_age: int | None = None,
    columns: Mapping[str, Any] | None = None,
    values: str | None = None,
    per: float | None = None,
    age_labels: str | None = None,
    exposure_type: str | None = None,
    decimal: str | None = None,
    labels: Mapping[Any, Any] | None = None,
    skip: Any = None,
) -> RateData:
    """Turn a frame with a row for each year and age into rates and exposure.

    Columns, labels and units are understood as in :func:`read_rates`, so a wide frame with text
    labels can be tidied too. Named levels of the index count as columns. Group labels become text.

    Parameters
    ----------
    frame : DataFrame of pandas or polars, or Arrow table
        Years, ages, any groups, and rates or counts, with or without exposure.
    exposure : DataFrame, optional
        Person-years or population, matched to ``frame`` by label.
    group, years, max_age, columns, values, per, age_labels, exposure_type, decimal, labels, skip
        As in :func:`read_rates`.

    Returns
    -------
    rates : DataFrame
        Events per person-year, labelled as by :func:`read_rates`.
    exposure : DataFrame or None
        Person-years, with the same labels.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.io import from_long
    >>> frame = pd.DataFrame({"t": 2020, "band": ["20-24", "25-29"], "f": [40.0, 95.0]})
    >>> from_long(frame, columns={"year": "t", "age": "band", "rate": "f"}, per=1000).rates
    age     20     25
    year
    2020  0.04  0.095
    """
    if (table := as_frame(frame)) is None:
        raise InputTypeError(
            f"frame must be a DataFrame; got {type(frame).__name__}. For a file, use read_rates."
        )
    reading = read(
        table,
        exposure,
        group=group,
        years=years,
        max_age=max_age,
        columns=columns,
        values=values,
        per=per,
        age_labels=age_labels,
        exposure_type=exposure_type,
        decimal=decimal,
        labels=labels,
        skip=skip,
    )
    for warning in reading.warnings:
        give(warning)
    return reading.data


def read_population(
    path: Source | pd.DataFrame,
    *,
    date: str | None = None,
    territory: str = "after",
    group: Any = None,
    years: Iterable[int | None] | None = None,
    max_age: int | None = None,
    columns: Mapping[str, Any] | None = None,
    age_labels: str | None = None,
    sheet: str | Iterable[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    labels: Mapping[Any, Any] | None = None,
    skip: Any = None,
    header: Header | None = None,
) -> pd.DataFrame:
    """Read the number of people on 1 January, by sex, year and age.

    It reads the Human Mortality Database's ``Population`` files, and every layout and format that
    :func:`read_rates` does.

    Parameters
    ----------
    path : path, open file or DataFrame
        The table of people.
    date : {"january", "december", "mid_year"}, optional
        When the people were counted. By default the date is the one that the file states, or else 1
        January, with a warning. A count on 31 December is labelled with the next year. From
        mid-year populations or person-years, 1 January is estimated at each age as the mean of the
        year and the one before, so the first year is lost. Both come with a warning; ``"january"``
        keeps the numbers and years as they are.
    territory : {"after", "before"}, default "after"
        Where the territory changes, the HMD counts the people twice: ``1959-`` before the change
        and ``1959+`` after it. This says which of them becomes the row 1959. The row 1958 is
        comparable with "before", and 1960 with "after"; the difference between the two is the
        people who came with the territory, and is not migration.
    group, years, columns, age_labels, sheet, decimal, encoding, labels, skip, header
        As in :func:`read_rates`. The role of the column of people is ``exposure``, and ``years``
        are those of the result.
    max_age : int, optional
        Sum the ages from this one up.

    Returns
    -------
    DataFrame
        People on 1 January. Rows are ``(sex, year)``, or ``(group, ..., sex, year)``; a level with
        one label is dropped. Columns are the age groups' lowest ages. ``attrs["date"]`` is the
        file's own date, one of the three above. ``attrs["territory_changes"]`` is a tuple of the
        row labels, such as ``("male", 1959)``, on whose 1 January the territory changed. If there
        are any, ``attrs["territory"]`` says which side they show. ``skdemog.projection`` reads
        both, and does not take the change for migration.

    Examples
    --------
    >>> from io import StringIO
    >>> from skdemog.io import read_population
    >>> text = '''Population on 1 January
    ... Year,Age,Women,Men
    ... 2020,0,490,510
    ... 2020,1+,40100,39800'''
    >>> read_population(StringIO(text))
    age              0        1
    sex    year
    female 2020  490.0  40100.0
    male   2020  510.0  39800.0
    """
    check_choice("date", date, (None, "january", "december", "mid_year"))
    check_choice("territory", territory, ("after", "before"))
    people, warnings = read_people(
        path,
        date,
        territory,
        group=group,
        years=years,
        max_age=max_age,
        columns=columns,
        age_labels=age_labels,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        labels=labels,
        skip=skip,
        header=header,
    )
    for warning in warnings:
        give(warning)
    return people
