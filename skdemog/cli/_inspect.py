"""``skdemog inspect``. It imports no model, and so not sktime."""

from types import SimpleNamespace

from skdemog.cli._data import load
from skdemog.cli._defaults import apply_defaults
from skdemog.cli._describe import data_facts, group_table
from skdemog.cli._report._document import Section
from skdemog.cli._report._text import as_lines
from skdemog.cli._review import likely_mistakes
from skdemog.cli._terminal import show, width


def run(options: SimpleNamespace) -> None:
    data = load(options)
    facts = data_facts(data) | {"Layout": data.layout, "Values": data.units}
    sections = [Section(data.title, facts=facts, tables=[group_table(data)])]
    if data.kind == "unknown":
        data.choices.append("A forecast needs --kind mortality or --kind fertility.")
    else:
        apply_defaults(data, options)
    if mistakes := likely_mistakes(data, options):
        sections.append(Section("Likely mistakes", points=mistakes))
    steps = list(dict.fromkeys(data.steps + data.notes))
    sections.append(Section("Dropped, converted or assumed", points=steps or ["Nothing."]))
    sections.append(Section("What a forecast would choose", points=data.choices))
    show(as_lines(sections, width()))
