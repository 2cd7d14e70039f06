"""The options that commands share, and their place in ``--help``."""

from collections.abc import Callable
from typing import Any

import click

from skdemog.cli import _values
from skdemog.cli._names import EXAMPLES

Decorator = Callable[[Any], Any]
_DATA, _MODEL, _RUN, _READING = "Data", "Model", "Running", "If the file does not say"


class _Option(click.Option):
    def __init__(self, *names: Any, section: str, **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.section = section

    def get_help_extra(self, ctx: click.Context) -> Any:
        """The default, without a range such as ``1<=x<=200``."""
        return {key: text for key, text in super().get_help_extra(ctx).items() if key != "range"}


class Command(click.Command):
    """A command whose help lists the options under headings, and ends with text as written."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading in (_DATA, _MODEL, _RUN, _READING):
            own = [p for p in self.get_params(ctx) if getattr(p, "section", None) == heading]
            if rows := [row for option in own if (row := option.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=24)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write(f"\n{self.epilog}\n")


def _option(section: str, flag: str, metavar: str, help: str, **settings: Any) -> Decorator:
    """``flag`` may hold other names for the option, after spaces."""
    settings.setdefault("show_default", "default" in settings)
    return click.option(
        *flag.split(), cls=_Option, section=section, metavar=metavar, help=help, **settings
    )


def _choice(section: str, flag: str, help: str, *words: str) -> Decorator:
    listed = f"{help}: {', '.join(words[:-1])} or {words[-1]}."
    return _option(section, flag, "WORD", listed, type=click.Choice(words, case_sensitive=False))


def model_option(flag: str, metavar: str, help: str, **settings: Any) -> Decorator:
    return _option(_MODEL, flag, metavar, help, **settings)


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


_max_age_option = _option(
    _DATA,
    "--max-age",
    "AGE",
    "Pool the ages from this one up.  [default: 100]",
    type=click.IntRange(min=1),
)
_text_options = _together(
    _option(_READING, "--decimal", "MARK", "The decimal mark: . or ,", type=click.Choice(".,")),
    _option(_READING, "--encoding", "NAME", "The text's encoding, such as cp1252."),
)

data_options = _together(
    click.argument("file", required=False),
    _choice(_DATA, "--example", "Bundled data in place of FILE", *EXAMPLES),
    _option(
        _DATA,
        "--exposure",
        "FILE",
        "A file of person-years or population, which counts of deaths or births need.",
    ),
    _option(
        _DATA,
        "--group",
        "LABEL",
        "A population to use, such as male, total or geo=SE. Repeat it for more.  [default: all "
        "but totals]",
        multiple=True,
    ),
    _option(
        _DATA,
        "--years",
        "SPAN",
        "The years to use: 1970-2019, 1970-, -2019 or all.  [default: all, but long mortality "
        "series from 1950]",
        type=_values.year_span,
    ),
    _option(
        _DATA,
        "--ages",
        "SPAN",
        "The ages to use: 55-89, 55-, -89 or all.  [default: all]",
        type=_values.age_span,
    ),
    _max_age_option,
    _choice(_READING, "--kind", "The kind of rate", "mortality", "fertility"),
    _option(
        _READING,
        "--column",
        "ROLE=NAME",
        "The column for year, cohort, age, sex, group, rate, log-rate, probability, survivors, "
        "deaths, births or exposure. Repeat it for more.",
        type=_values.pair,
        multiple=True,
    ),
    _choice(
        _READING,
        "--values",
        "What FILE holds",
        "rates",
        "log-rates",
        "probabilities",
        "survivors",
        "counts",
    ),
    _option(_READING, "--per", "N", "The rates are per N, such as 1000.", type=_values.positive),
    _choice(
        _READING,
        "--age-labels",
        "Whether ages are the groups' lowest ages, their centres, or ages reached in the year",
        "lower",
        "centres",
        "reached",
    ),
    _option(
        _READING,
        "--last-width",
        "YEARS",
        "Take the last age group as closed, with this width in years.",
        type=_values.positive,
    ),
    _choice(
        _READING,
        "--exposure-type",
        "What the exposure is",
        "person-years",
        "january",
        "december",
        "initial",
    ),
    _option(
        _READING,
        "--sheet",
        "NAME",
        "A sheet or archive member, or a pattern. Repeat it for more.",
        multiple=True,
    ),
    _text_options,
    _option(
        _READING,
        "--label",
        "LABEL=MEANING",
        "What a label means, such as Babies=0, or Sex:1=male in one column. Repeat it for more.",
        type=_values.meaning,
        multiple=True,
    ),
    _option(
        _READING,
        "--skip",
        "LABEL",
        "Rows, columns or a sheet to leave out, by label or as 'line 12'. Repeat it for more.",
        multiple=True,
    ),
    _option(
        _READING,
        "--header",
        "LINE",
        "The header's line, such as 4, 3-4 or exposure=4; or names, such as year,age,rate.",
        multiple=True,
    ),
)

fit_options = _together(
    model_option(
        "--param",
        "NAME=VALUE",
        "An option of the model, such as n_components=4; of one among several, "
        "lee-carter.jump_off=observed. Repeat it for more.",
        type=_values.pair,
        multiple=True,
    ),
    model_option(
        "--exclude-years",
        "YEARS",
        "Years for the model to ignore, such as 1918,2020-2022.",
        type=_values.year_list,
    ),
)


def horizon_option(default: int) -> Decorator:
    return model_option(
        "--horizon",
        "YEARS",
        "The horizon: how many years to forecast.",
        type=click.IntRange(1, 200),
        default=default,
    )


project_options = _together(
    click.argument("file", required=False),
    _option(
        _DATA,
        "--example",
        "WORD",
        "Bundled data in place of the files: norway.",
        type=click.Choice(["norway"], case_sensitive=False),
    ),
    _option(_DATA, "--mortality --deaths", "FILE", "Death rates or deaths, by sex and age."),
    _option(
        _DATA,
        "--exposure",
        "FILE",
        "The person-years behind them.  [default for deaths: from FILE]",
    ),
    _option(
        _DATA, "--fertility --births", "FILE", "Fertility rates or births, by the mother's age."
    ),
    _option(
        _DATA,
        "--fertility-exposure",
        "FILE",
        "The women's person-years.  [default for births: from FILE]",
    ),
    _option(
        _DATA,
        "--group",
        "LABEL",
        "A place to use, in every file. Repeat it for more.  [default: all but totals]",
        multiple=True,
    ),
    _option(
        _DATA,
        "--years",
        "SPAN",
        "The years to use: 1970-2019, 1970-, -2019 or all. The projection starts on 1 January of "
        "the last.  [default: all, but long mortality series from 1950]",
        type=_values.year_span,
    ),
    _max_age_option,
    model_option(
        "--mortality-model",
        "NAME",
        "The model of mortality, from the list below.",
        type=_values.model,
        default="auto",
    ),
    model_option(
        "--fertility-model",
        "NAME",
        "The model of fertility, from the list below.",
        type=_values.model,
        default="auto",
    ),
    model_option(
        "--migration",
        "WORD",
        "Net migration: auto to forecast it, none, or the number of net migrants of each place "
        "in every year.",
        type=_values.migration,
        default="auto",
    ),
    model_option(
        "--sex-ratio",
        "N",
        "The sex ratio at birth, as boys born for each girl.",
        type=_values.positive,
        default="1.05",
    ),
    model_option(
        "--param",
        "NAME=VALUE",
        "An option of a model, such as mortality.n_components=4 or fertility.power=0. "
        "Repeat it for more.",
        type=_values.pair,
        multiple=True,
    ),
    model_option(
        "--exclude-years",
        "YEARS",
        "Years for the three models to ignore, such as 2020-2022.",
        type=_values.year_list,
    ),
    _choice(
        _READING,
        "--date",
        "When the people of FILE were counted",
        "january",
        "december",
        "mid-year",
    ),
    _text_options,
)


def run_options(
    paths: int, *, of: str = "life expectancy or the total fertility rate", jobs: bool = True
) -> Decorator:
    *usual, parallel = (
        _option(_RUN, "--output", "DIR", "The folder for the results.", default="skdemog-output"),
        _option(
            _RUN,
            "--paths",
            "N",
            f"The number of sample paths behind the prediction intervals of {of}: "
            f"{_values.FEWEST_PATHS} to {_values.MOST_PATHS}.",
            type=_values.paths,
            default=str(paths),
        ),
        _option(
            _RUN,
            "--seed",
            "N",
            "The seed of the sample paths.",
            type=click.IntRange(min=0),
            default=0,
        ),
        _option(
            _RUN,
            "--jobs",
            "N",
            "The number of processes to fit in, or -1 for one on each core. It does not change "
            "the results.",
            type=_values.jobs,
            default="1",
        ),
    )
    return _together(*usual, *[parallel] * jobs)
