"""``bethesg reproduce``, ``study``, ``fit`` and ``compare``."""

import functools
import sys
import time
from dataclasses import asdict
from typing import Any

import click

import bethesg
from bethesg.cli import options
from bethesg.cli.options import CommaList
from bethesg.cli.printing import print_cells, show

_selection = options.together(
    click.argument("data", metavar="FILE_OR_RUN"),
    options.temperatures(required=False),
    click.option("--omega", type=CommaList(float, "W"), help="Fix the power of 1/N, or two powers."),
    click.option("--min-size", type=int, help="Leave out smaller sizes."),
    click.option(
        "--columns", type=CommaList(str, "NAME"), help="What a file's columns hold, say N,U,U_err; - skips one."
    ),
)


def _figures(default: str) -> options.Decorator:
    choice = click.Choice(["none", "main", "all"])
    return click.option("--figures", type=choice, default=default, help="main is the few that the report leads with.")


_time_limit = click.option(
    "--time-limit", type=float, metavar="SECONDS", help="End within this time, figures included."
)
_budget = click.option(
    "--budget", type=float, metavar="CORE_SECONDS", help="End at this cost. With the seed it fixes the result."
)
_precision = click.option("--precision", type=float, metavar="ERR", help="End at this whole error of the limit of U.")


def _given_model(arguments: dict[str, Any]) -> "bethesg.Model | None":
    """Remove the model options from the arguments, and return their model if the user typed any."""
    model = options.take_model(arguments)
    return model if options.given(*asdict(model)) else None


def _show_table(comparison: Any, layout: str, figures: str) -> None:
    if layout == "table":
        details = comparison.sections() if figures == "all" or len(comparison.temperatures) == 1 else []
        for index, section in enumerate([*comparison.headline(), *details]):
            print_cells(section.cells, f"\n{section.title}" if index else section.title, section.remarks)
    else:
        show(comparison.table, layout, str(comparison.model))
    sys.stdout.flush()


def _present(name: str, layout: str, **arguments: Any) -> None:
    """Make a comparison. Print its table as soon as that is known, and at the end where the rest is."""
    began, function = time.monotonic(), getattr(bethesg.compare, name)
    if (limit := arguments.get("time_limit")) and limit > 0:
        # The seconds that the function has taken to import are the user's too.
        arguments["time_limit"] = max(limit - (time.monotonic() - began), limit / 2)
    show_table = functools.partial(_show_table, layout=layout, figures=arguments.get("figures", "all"))
    try:
        comparison = function(**arguments, on_table=show_table)
    except KeyboardInterrupt as interruption:
        if hasattr(interruption, "comparison"):
            show_table(interruption.comparison)
        raise
    if comparison.outlook:
        click.echo(f"\n{comparison.outlook}", err=True)
    where = "Add --out DIR for figures and a report"
    if comparison.folder:
        where = f"Tables, figures and the report: {comparison.folder / 'compare' / 'report.html'}"
    click.echo(f"\n{where} (seed {comparison.theory.execution.seed})", err=True)


@click.command()
@click.option(
    "--preset",
    type=click.Choice(["quick", "paper"]),
    default="quick",
    help="quick takes about a minute; paper takes up to twelve core-hours and adds 2RSB.",
)
@click.option("--out", metavar="DIR", default="results", help="Where to write. The same command resumes.")
@options.together(_time_limit, _budget, _precision, options.running, options.layout)
def reproduce(layout: str, **arguments: Any) -> None:
    """Compute the paper's table and figures from nothing."""
    _present("reproduce", layout, **arguments)


@click.command()
@options.together(options.temperatures(), options.model, _time_limit, _budget, _precision)
@click.option("--steps", type=int, help="Steps of symmetry breaking: 2 adds 2RSB.  [default: 1, or as before in DIR]")
@click.option("--out", metavar="DIR", default="study", help="Where to write. The same command goes on.")
@options.together(_figures("main"), options.running, options.layout)
def study(layout: str, **arguments: Any) -> None:
    """Simulate, solve and compare a model, as precisely as the time allows: by default a minute."""
    _present("study", layout, model=options.take_model(arguments), **arguments)


@click.command()
@_selection
@click.option(
    "--observable",
    type=CommaList(str, "NAME"),
    default="U",
    help="What to extrapolate: U, F, S, q2_mean, R, q_link or another column of mc.",
)
@click.option("--best", is_flag=True, help="Give the estimate that compare quotes, not the paper's single form.")
@click.option("--variants", is_flag=True, help="List the fits that leave out small sizes or have more terms.")
@options.together(options.model, options.layout)
def fit(layout: str, **arguments: Any) -> None:
    """Extrapolate a run or a table to infinite size.

    A run knows its model. For a table, the model options tell the phase; without them it is unknown.
    """
    model = _given_model(arguments)
    table = bethesg.fit(model=model, **arguments)
    show(table, layout)
    if "phase" in table and (table["phase"] == "unknown").any():
        click.echo("The phase is unknown, so just below Tc the error may be too small: give the model and -T", err=True)


@click.command()
@options.together(_selection, options.model)
@click.option(
    "--steps",
    type=int,
    help="Steps of symmetry breaking: 2 adds 2RSB, which takes minutes.  [default: 1, or 2 if stored]",
)
@click.option(
    "--budget", type=float, help="Core-seconds for 1RSB at each T; 2RSB gets 12.5 times as many.  [default: 40]"
)
@click.option("--out", metavar="DIR", help="Folder for tables, figures and report.html. By default the run's own.")
@options.together(_figures("all"), options.running, options.layout)
def compare(layout: str, **arguments: Any) -> None:
    """Set a run or a table beside RS, 1RSB and, on request, 2RSB.

    A run knows its model. For a table, the model options say what it describes.
    """
    model = _given_model(arguments)
    _present("compare", layout, model=model, **arguments)
