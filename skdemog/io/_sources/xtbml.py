"""XTbML, the actuaries' XML format for tables of death probabilities."""

import re
from dataclasses import replace
from xml.etree import ElementTree

from skdemog.exceptions import InputError
from skdemog.io._limits import check_cells, check_parts
from skdemog.io._notes import NoTableError
from skdemog.io._parsing.labels import parse_year
from skdemog.io._sources.sheet import Sheet, make_sheet

_OTHER_CONTENT = re.compile(r"(?i)scale|improvement|lapse|terminat|claim|incidence|factor|recover")
_WHAT = "actuarial XML table (XTbML)"


def read_xtbml(text: str, name: str, so_far: int) -> list[Sheet]:
    """The tables by age, or by age and calendar year. Select tables are left out."""
    check_cells(so_far + text.count("<"))
    try:
        if "<!ENTITY" in text:  # Entities could grow past any limit.
            raise ElementTree.ParseError("it defines entities")
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"This {_WHAT} is damaged ({error}). Download it again.") from None
    if _OTHER_CONTENT.search(content := root.findtext(".//{*}ContentType") or ""):
        raise NoTableError(f"This {_WHAT} holds {content!r}, not death probabilities.")
    check_parts(len(tables := root.findall("{*}Table")))
    sheets, title = [], [root.findtext(".//{*}TableName") or ""]
    for table in tables:
        rows = [
            [key for key in (axis.get("t"), value.get("t")) if key] + [value.text or ""]
            for axis in table.findall("{*}Values/{*}Axis")
            for value in axis.iterfind(".//{*}Y")
        ]
        keys = ["year" if parse_year(key) else "age" for key in rows[0][:-1]] if rows else []
        if keys.count("age") == 1:
            sheet = make_sheet(rows, name, so_far)
            sheets.append(replace(sheet, header=[[*keys, "qx"]], title=title))
    if not sheets:
        raise NoTableError(
            f"This {_WHAT} is not by age and calendar year. It may be a select table, by age and "
            "duration."
        )
    return sheets
