"""Small recognisers that turn a publisher's conventions into those of a plain table."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import itemgetter

from skdemog._data.kind import FERTILITY, MORTALITY
from skdemog.exceptions import InputError
from skdemog.io._layout.table import TextTable
from skdemog.io._notes import Notes
from skdemog.io._parsing.words import Quantity, find_quantity

_DATABASE_TITLE = re.compile(
    r"(.+?), ?((?:death rates|deaths|exposure to risk|population size|life tables|live births|"
    r"female population exposure|(?:period|cohort) fertility rates)\b.*)",
    re.IGNORECASE,
)
_EUROSTAT_SETS = {
    "demo_frate": Quantity("rate", FERTILITY),
    "demo_fasec": Quantity("count", FERTILITY),
    "demo_magec": Quantity("count", MORTALITY),
    "demo_pjan": Quantity("january"),
}
_SDMX_METADATA = {"dataflow", "structure", "structure_id", "structure_name", "last update", "freq"}
_CANADA_METADATA = {
    "dguid", "uom_id", "scalar_factor", "scalar_id", "vector", "coordinate", "status", "symbol",
    "terminated", "decimals",
}  # fmt: skip
_WPP_METADATA = {
    "sortorder", "notes", "iso3_code", "iso2_code", "sdmx_code", "loctypeid", "loctypename",
    "parentid", "varid", "midperiod", "sexid", "agegrpstart", "agegrpspan",
}  # fmt: skip


def recognise(table: TextTable, notes: Notes) -> TextTable:
    """The table as the first recogniser that knows it rewrites it; else unchanged."""
    names = [name.lower() for name in table.names]
    for recogniser in _RECOGNISERS:
        if (known := recogniser(table, names, notes)) is not None:
            return known
    return table


def _human_databases(table: TextTable, names: list[str], notes: Notes) -> TextTable | None:
    """The Human Mortality and Fertility Databases: the title names population and quantity."""
    title = next(filter(None, map(_DATABASE_TITLE.match, table.title)), None)
    stamped = any("last modified" in line.lower() for line in table.title)
    plain = names[1:] if names[0] in ("popname", "code", "country") else names
    if not stamped and not (table.separator == " " and plain[:2] == ["year", "age"]):
        return None
    heading = re.split("(?i)last modified", table.title[0])[0].lower() if table.title else ""
    if not heading and plain[1:] == ["age", "total"] and "12-" in table.columns[-2].labels:
        heading = "live births"
    fertility = "asfr" in names or bool(re.search("births|fertility|female population", heading))
    quantity = find_quantity(title[2] if title else heading, is_title=True)
    if "population size" in heading:
        quantity = Quantity("january")
    labels = {"country": title[1]} if title and plain == names else {}
    if "life tables" in heading and re.search(r"\),? ?total", heading):
        labels["sex"] = "total"
    return replace(
        table,
        names=["country"] * (len(names) - len(plain)) + table.names[-len(plain) :],
        title=[title[2]] if title else table.title,
        layout="HFD" if fertility else "HMD",
        quantity=quantity,
        labels=labels,
        by_cohort=bool(re.search(r"\(cohort|cohort fertility", heading)) and "cohort" not in names,
    )


def _eurostat_bulk(table: TextTable, names: list[str], notes: Notes) -> TextTable | None:
    """The first column packs the dimensions: ``freq,unit,age,geo\\TIME_PERIOD``."""
    if "\\time" not in names[0] or "," not in names[0]:
        return None
    dimensions = names[0].split("\\")[0].split(",")
    keys = table.columns[0].map(lambda cell: tuple(cell.split(",")))
    if (odd := keys.each(lambda key: len(key) != len(dimensions))).any():
        raise InputError(
            f"Line {table.lines[odd][0]} must begin with a code for each of {names[0]}."
        )
    columns = [keys.map(itemgetter(j)) for j in range(len(dimensions))] + table.columns[1:]
    names = dimensions + table.names[1:]
    return replace(table, names=names, columns=columns, tiers=[], layout="Eurostat")


def _eurostat_extract(table: TextTable, names: list[str], notes: Notes) -> TextTable | None:
    """The CSV files of the earlier data explorer, which name neither the data set nor its date."""
    if not {"TIME", "GEO", "AGE", "Value"} <= set(table.names):
        return None
    return replace(table, layout="Eurostat")


def _sdmx(table: TextTable, names: list[str], notes: Notes) -> TextTable | None:
    """SDMX-CSV, with codes, with ``code:label`` cells, or with a label column after each code."""
    codes = [name.split(":")[0].strip() for name in names]
    if not {"obs_value", "time_period"} <= set(codes) or not len(table):
        return None
    source = " ".join(table.row(0)[:2]).lower()
    keep = [j for j, code in enumerate(codes) if code not in _SDMX_METADATA and " " not in code]
    if paired := "structure_name" in codes:
        keep = [j for j in keep if (j - codes.index("structure_name")) % 2]
    # Eurostat's codes can be read; other publishers' are arbitrary, so their labels serve.
    by_code, columns = "estat" in source, list(table.columns)
    part = 0 if by_code else -1
    for j in (j for j in keep if codes[j] != "obs_value"):
        if ":" in columns[j].text_at(0):
            columns[j] = columns[j].map(lambda cell: cell.split(":", 1)[part].strip())
        elif paired and not by_code and j + 1 < len(codes) and all(columns[j + 1].labels):
            columns[j] = columns[j + 1]
    quantity = next((m for name, m in _EUROSTAT_SETS.items() if name in source), None)
    layout = "Eurostat" if by_code else "SDMX-CSV"
    table = replace(table, names=codes, columns=columns, layout=layout, quantity=quantity)
    return table.keep_columns(keep)


def _statistics_canada(table: TextTable, names: list[str], notes: Notes) -> TextTable | None:
    """Labels repeat their column's name, and a column of scales says if values are thousands."""
    if not {"ref_date", "vector", "scalar_factor", "value"} <= set(names):
        return None
    keep = [j for j, name in enumerate(names) if name not in _CANADA_METADATA]
    columns, renamed = list(table.columns), list(table.names)
    for j in (j for j in keep if names[j] != "value"):
        repeated = re.compile(rf"^{re.escape(table.names[j])}, |, place of \w+$")
        columns[j] = columns[j].map(partial(repeated.sub, ""))
    if (scales := set(columns[names.index("scalar_factor")].labels) - {""}) == {"thousands"}:
        renamed[names.index("value")] += " (thousands)"
    elif scales != {"units"}:
        raise InputError(f"SCALAR_FACTOR must be units or thousands throughout; got {scales}.")
    table = replace(table, names=renamed, columns=columns, layout="Statistics Canada")
    return table.keep_columns(keep)


def _cdc_wonder(table: TextTable, names: list[str], notes: Notes) -> TextTable | None:
    """Each label has a code beside it, in which ``1`` means under 1; subtotals are marked."""
    codes = {f"{name} code" for name in names}
    coded = {j for j, name in enumerate(names) if name in codes}
    if not coded or "notes" not in names:
        return None
    totals = table.columns[names.index("notes")].each(lambda cell: cell.lower() == "total")
    if totals.any():
        notes.warn("The reader left out the rows marked Total.")
    table = table.keep_rows(~totals).keep_columns([j for j in range(len(names)) if j not in coded])
    return replace(table, layout="CDC WONDER")


def _world_population_prospects(
    table: TextTable, names: list[str], notes: Notes
) -> TextTable | None:
    """The UN's CSV files state no units: counts are in thousands, and fertility is per 1000."""
    if not {"locid", "location", "time", "agegrp"} <= set(names):
        return None
    renamed = []
    for name in table.names:
        quantity = find_quantity(name)
        counted = quantity is not None and quantity.name in ("count", "exposure")
        unit = " per 1000" if name.lower() == "asfr" else " (thousands)" if counted else ""
        renamed.append(name + unit)
    keep = [j for j, name in enumerate(names) if name not in _WPP_METADATA]
    return replace(table, names=renamed, layout="UN WPP").keep_columns(keep)


def _actuarial_sexes(table: TextTable, names: list[str], notes: Notes) -> TextTable | None:
    """Where both appear, x is the age of a man and y that of a woman."""
    if not {"qx", "qy"} <= set(names):
        return None
    sexes = {"qx": "qx male", "qy": "qx female"}
    return replace(table, names=[sexes.get(name.lower(), name) for name in table.names])


_RECOGNISERS: tuple[Callable[[TextTable, list[str], Notes], TextTable | None], ...] = (
    _human_databases,
    _eurostat_bulk,
    _eurostat_extract,
    _sdmx,
    _statistics_canada,
    _cdc_wonder,
    _world_population_prospects,
    _actuarial_sexes,
)
