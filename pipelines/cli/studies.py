"""`draudit study NAME`. Each command imports its study when it runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipelines.cli import wang_tang
from pipelines.cli.console import progress, show
from warehouse.errors import InputError

if TYPE_CHECKING:
    from pipelines.studies.fleet import Fleet
    from pipelines.studies.output import StudyOutput

app = typer.Typer(
    help="Rerun a paper, in its own setting or on a workspace's households.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.command("wang-tang")(wang_tang.command)

LARGEST_SETTING = 1e9
SMALLEST_SETTING = 1e-9


def _number(text: str, least: float = SMALLEST_SETTING, most: float = LARGEST_SETTING) -> Any:
    """An option for a finite number. typer's own ranges let NaN through."""

    def check(given: float | list[float] | None) -> float | list[float] | None:
        for value in given if isinstance(given, list) else [given]:
            if value is not None and not least <= value <= most:
                lowest = "above 0 and up" if least else "from 0"
                raise typer.BadParameter(f"give a number {lowest} to {most:,.0f}, not {value:g}.")
        return given

    return typer.Option(help=text, callback=check, metavar="NUMBER")


Folder = Annotated[
    Path | None,
    typer.Option(
        "--workspace",
        "-w",
        metavar="DIR",
        help="Use this workspace's audited households, and publish the tables to its catalog.",
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="For tables and charts; by default draudit-study/NAME, or studies/NAME in the "
        "workspace.",
    ),
]
Seed = Annotated[int, typer.Option(min=0, help="The seed of every random draw.")]


@contextmanager
def _study(
    name: str, folder: Path | None, out: Path | None
) -> Iterator[tuple["StudyOutput", "Fleet | None"]]:
    from pipelines.studies.fleet import open_study

    with open_study(name, folder, out, progress) as (output, fleet):
        yield output, fleet
        show("\n".join(output.findings))


def _paper_only(folder: Path | None, **settings: float | None) -> dict[str, float]:
    """The settings of the paper's customer that were given. With a workspace they are refused."""
    given = {name: value for name, value in settings.items() if value is not None}
    if given and folder:
        option = next(iter(given)).replace("_", "-")
        raise InputError(f"--{option} describes the paper's customer. Leave out either it or -w.")
    return given


@app.command()
def peak_time_rebate(
    folder: Folder = None,
    out: Out = None,
    rebate: Annotated[
        list[float] | None,
        _number("A rebate per kWh; may be repeated. Default: Table 1's, or the designs'.", least=0),
    ] = None,
    baseline: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RULE",
            help="An X of Y rule, such as High4of5; may be repeated. Default: a selection, or "
            "with -w the last period (High1of1).",
        ),
    ] = None,
    call_probability: Annotated[
        float | None, _number("The chance that the event is called. Default: 1.", least=0, most=1)
    ] = None,
    retail_price: Annotated[float | None, _number("Money per kWh. Default: 0.26.")] = None,
    curvature: Annotated[float | None, _number("Of the utility. Default: 0.05.")] = None,
    mean_kwh: Annotated[float | None, _number("The mean load. Default: 8.")] = None,
    max_kwh: Annotated[float | None, _number("The most that can be used. Default: 20.")] = None,
    uncertainty_pct: Annotated[
        float | None,
        _number("How far the load strays from its mean. Default: 25.", least=0, most=100),
    ] = None,
) -> None:
    """Does a rebate shift load or waste it? (Vuelvas and Ruiz)"""
    from pipelines.studies.peak_time_rebate import households, paper, problems

    given = _paper_only(
        folder,
        retail_price=retail_price,
        curvature=curvature,
        mean_kwh=mean_kwh,
        max_kwh=max_kwh,
        uncertainty_pct=uncertainty_pct,
    )
    setting = paper.ConsumerSetting(**given)
    rules = problems.parse_rules(baseline or [])
    rebates = sorted(set(rebate or []))
    with _study("peak-time-rebate", folder, out) as (output, fleet):
        if fleet is None:
            paper.run(output, setting, rebates, rules, call_probability)
        else:
            households.run(output, fleet, rebates, rules, call_probability)


@app.command()
def online_learning(
    folder: Folder = None,
    out: Out = None,
    days: Annotated[
        int | None,
        typer.Option(
            min=3,
            max=100_000,
            help="The program's length. Default: 100,000, or the season's days or its peak events.",
        ),
    ] = None,
    lookahead: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=100_000,
            help="Days that customers look ahead. Default: 5; all if discounted or on peaks.",
        ),
    ] = None,
    discount: Annotated[
        float | None, _number("The weight of tomorrow against today. Default: 1.", least=0, most=1)
    ] = None,
    power_cost: Annotated[
        float | None,
        _number("The operator's cost per kWh. Default: 0.3, or twice the designs' middle rebate."),
    ] = None,
    perturbation: Annotated[
        float | None, _number("The size of the paper's price perturbation. Default: cost / 0.3.")
    ] = None,
    curvature: Annotated[float | None, _number("Of the utility. Default: 0.2.")] = None,
    mean_kwh: Annotated[float | None, _number("The mean load. Default: 8.")] = None,
    noise_kwh: Annotated[
        float | None, _number("The load's standard deviation. Default: 1.", least=0)
    ] = None,
    seed: Seed = 0,
) -> None:
    """Learn baselines from prices while the program runs. (Muthirayan and Khargonekar)"""
    from drcore.mechanisms.online_learning.schemes import Foresight
    from pipelines.studies.online_learning import households, paper
    from pipelines.studies.online_learning.program import PAPER_POWER_COST, LearningProgram

    given = _paper_only(folder, curvature=curvature, mean_kwh=mean_kwh, noise_kwh=noise_kwh)
    foresight = Foresight(lookahead, 1 if discount is None else discount)
    with _study("online-learning", folder, out) as (output, fleet):
        # On peak events the scheme meets the audit's terms: as few days, and as far a sight.
        is_on_peaks = bool(fleet and fleet.has_peak_events)
        if lookahead is None and discount is None and not is_on_peaks:
            foresight = Foresight()
        cost = power_cost or (2 * fleet.middle_rebate if fleet else PAPER_POWER_COST)
        program = LearningProgram(cost, perturbation or cost / PAPER_POWER_COST, foresight, seed)
        if fleet is None:
            paper.run(output, program, paper.PaperCustomer(**given), days or paper.LONGEST_DAYS)
        else:
            usual = round(fleet.events) if is_on_peaks else fleet.season_days
            households.run(output, fleet, program, days or max(usual, 3))


@app.command()
def auction(
    folder: Folder = None,
    out: Out = None,
    target: Annotated[
        float | None,
        _number(
            "The reduction to buy, in kWh an event. Default: a tenth of the load, or what the "
            "designs buy, as far as it can be met."
        ),
    ] = None,
    penalty: Annotated[
        float | None,
        _number("Per kWh above the baseline. Default: 5, or the designs' middle rebate."),
    ] = None,
    baseline_days: Annotated[
        int, typer.Option(min=1, max=365, help="Days averaged into a baseline.")
    ] = 10,
    users: Annotated[
        int | None,
        typer.Option(
            min=2,
            max=100_000,
            help="Draw this many synthetic users. Default: 500. With -w they are drawn like its "
            "households, and nothing is published.",
        ),
    ] = None,
    seed: Seed = 0,
) -> None:
    """Buy reductions in a truthful auction. (Zhou, Balandat, Dahleh and Tomlin)"""
    from pipelines.studies.auction import study

    request = study.AuctionOptions(target, penalty, baseline_days, users, seed)
    name = "auction-synthetic" if folder and users else "auction"
    with _study(name, folder, out) as (output, fleet):
        study.run(output, fleet, request)
