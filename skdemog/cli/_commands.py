"""The commands. Each imports its work only when it runs."""

import textwrap
from types import SimpleNamespace
from typing import Any

import click

from skdemog import __version__
from skdemog.cli import _values
from skdemog.cli._names import MODELS
from skdemog.cli._options import (
    Command,
    data_options,
    fit_options,
    horizon_option,
    model_option,
    project_options,
    run_options,
)

_MODEL_LINES = textwrap.fill(
    ", ".join(MODELS), 78, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
)
_MODELS = f"""\
Models:
{_MODEL_LINES}
  A+B averages two models.
  calibrated:A learns A's prediction intervals from its past errors.
"""


class _Commands(click.Group):
    command_class = Command
    format_epilog = Command.format_epilog

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""\
Examples:
  skdemog forecast --example norway
  skdemog inspect Mx_1x1.txt
  skdemog forecast Deaths_1x1.txt --exposure Exposures_1x1.txt
  skdemog compare asfrRR.txt
  skdemog project --example norway
  skdemog forecast --help""",
)
@click.version_option(__version__, message="skdemog %(version)s")
def commands() -> None:
    """Forecast age-specific mortality and fertility, and project populations.

    It reads files of the Human Mortality and Fertility Databases, Eurostat and CDC WONDER, and long
    or wide tables in CSV, TSV or xlsx, zipped or not.
    """


@commands.command(
    epilog="""\
Examples:
  skdemog inspect --example usa
  skdemog inspect Deaths_1x1.txt --exposure Exposures_1x1.txt
  skdemog inspect rates.xlsx --column age=Alder --per 1000"""
)
@data_options
def inspect(**given: Any) -> None:
    """Show what is read from FILE, and what a forecast would use."""
    options = _checked(given)
    from skdemog.cli._inspect import run

    run(options)


@commands.command(
    epilog=f"""\
{_MODELS}
Examples:
  skdemog forecast --example norway --model hyndman-ullah
  skdemog forecast Mx_1x1.txt --exposure Exposures_1x1.txt --horizon 50
  skdemog forecast Mx_1x1.txt --model product-ratio --exclude-years 2020-2022
  skdemog forecast demo_frate.tsv.gz --group SE --group DK --output nordic"""
)
@data_options
@model_option(
    "--model",
    "NAME",
    "The model, which is one of those listed below.",
    type=_values.model,
    default="auto",
)
@fit_options
@horizon_option(20)
@model_option(
    "--coverage",
    "PERCENTS",
    "The coverage of the prediction intervals, in per cent.",
    type=_values.coverages,
    default="80,95",
)
@run_options(paths=1000)
def forecast(**given: Any) -> None:
    """Forecast the rates in FILE, and write a report.

    The rates, and life expectancy or the total fertility rate, are written as CSV with their
    prediction intervals. There is also a figure, an HTML report and a JSON record of the run.
    """
    options = _checked(given)
    from skdemog.cli._forecast import run

    run(options)


@commands.command(
    epilog=f"""\
{_MODELS}
Examples:
  skdemog compare --example denmark
  skdemog compare Mx_1x1.txt --model auto --model lee-carter --horizon 20
  skdemog compare asfrRR.txt --origins 1995,2000,2005 --jobs -1"""
)
@data_options
@model_option(
    "--model",
    "NAME",
    "A model to compare. Repeat it for more.  [default: auto, hyndman-ullah, lee-carter, "
    "random-walk-by-age, and for mortality lee-miller]",
    type=_values.model,
    multiple=True,
)
@fit_options
@horizon_option(10)
@model_option(
    "--origins",
    "YEARS",
    "The last year that each fit sees, such as 1990,2000-2005.  [default: up to 5 recent ones]",
    type=_values.year_list,
)
@model_option(
    "--coverage",
    "PERCENT",
    "The coverage of the prediction interval to score, in per cent.",
    type=_values.coverage,
    default="80",
)
@run_options(paths=500)
def compare(**given: Any) -> None:
    """Rank models by how well they would have forecast FILE.

    Each model is fitted to the years up to several origins, and its forecasts are scored against
    what then happened. The ranking is written as CSV, with a figure, an HTML report and a JSON
    record.
    """
    options = _checked(given)
    from skdemog.cli._compare import run

    run(options)


@commands.command(
    epilog=f"""\
{_MODELS}
Examples:
  skdemog project --example norway
  skdemog project Population.txt --deaths Deaths_1x1.txt --fertility asfrRR.txt
  skdemog project Population.txt --mortality Mx_1x1.txt --fertility asfrRR.txt --migration 20000"""
)
@project_options
@horizon_option(30)
@model_option(
    "--coverage",
    "PERCENTS",
    "The coverage of the prediction intervals, in per cent.",
    type=_values.coverages,
    default="80,95",
)
@run_options(paths=1000, of="the people", jobs=False)
def project(**given: Any) -> None:
    """Project the population in FILE, and write a report.

    Mortality, fertility and net migration are forecast, and carry the people of 1 January forward.
    The people by sex and age, and their totals and ratios, are written as CSV with their prediction
    intervals. There is also a figure, an HTML report and a JSON record of the run.
    """
    options, context = _checked(given), click.get_current_context()
    if options.example and (options.mortality or options.fertility or options.fertility_exposure):
        raise click.UsageError("Files of rates go with a FILE, not with an --example.", context)
    if options.example and options.date not in (None, "january"):
        raise click.UsageError("The example is of 1 January. --date goes with a FILE.", context)
    if options.file and not (options.mortality and options.fertility):
        raise click.UsageError("FILE needs both --mortality FILE and --fertility FILE.", context)
    from skdemog.cli._project import run

    run(options)


def _checked(given: dict[str, Any]) -> SimpleNamespace:
    """The options, by name and in the order of ``--help``."""
    context = click.get_current_context()
    if (given["file"] is None) == (given["example"] is None):
        name = "norway" if context.command.name == "project" else "denmark"
        raise click.UsageError(f"Give a FILE or an --example, such as --example {name}.", context)
    if given["example"] and given["exposure"]:
        raise click.UsageError("--exposure goes with a FILE, not with an --example.", context)
    names = [str(option.name) for option in context.command.params]
    return SimpleNamespace(**{name: given[name] for name in names if name in given})
