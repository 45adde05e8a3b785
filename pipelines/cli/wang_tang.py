"""`draudit study wang-tang`: the journal paper's nine figures, for any household."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.console import show


def command(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[PATH]", help="A meter file or folder. Default: a synthetic home."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer levels, planes and paths: under a minute.")
    ] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For tables and charts.")] = Path(
        "draudit-study/wang-tang"
    ),
    household: Annotated[
        str | None, typer.Option(metavar="ID", help="Which household, if PATH has several.")
    ] = None,
    window: Annotated[
        str | None,
        typer.Option(metavar="RANGE", help="Such as 09:00-10:00. Default: its own peak hour."),
    ] = None,
    dates: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIRST:LAST",
            help="Such as 2015-01-26:2015-04-13; may be repeated. Default: the 93 weekdays of "
            "its highest weeks.",
        ),
    ] = None,
    holidays: Annotated[
        str, typer.Option(metavar="REGION", help="Days to leave out: US, NERC, DE-BY, none, ...")
    ] = "US",
    keep_zeros: Annotated[
        bool, typer.Option("--keep-zeros", help="Take long runs of zeros as real, not as faults.")
    ] = False,
    timezone: Annotated[
        str | None, typer.Option(metavar="TZ", help="The meter's zone, if its file has none.")
    ] = None,
    weather: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Call events by temperature, as the paper does. Default: a Markov chain.",
        ),
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(
            metavar="CELSIUS",
            help="Half of the days beyond this are events. Default: what makes 30% events.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The seed of every random draw.")] = 0,
) -> None:
    """How far can a household game each High X of Y baseline? (Wang and Tang)"""
    from pipelines.studies.wang_tang import home, study

    request = home.HomeOptions(
        path, household, window, tuple(dates or ()), holidays, keep_zeros, timezone, weather
    )
    show("\n".join(study.run(home.load(request), out, threshold, quick, seed).findings))
