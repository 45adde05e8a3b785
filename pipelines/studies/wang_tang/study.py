"""Runs the experiments, and writes each figure's table and chart with the paper's claims."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.studies.output import StudyOutput
from pipelines.studies.wang_tang import charts, claims, experiments
from pipelines.studies.wang_tang.home import StudiedHome
from pipelines.studies.wang_tang.setting import PAPER_Y, REBATE_PRICE, CaseStudy
from pipelines.text.messages import log

EXPOSURE = "Gaming is what a rational customer could do, not what this one did."


def run(
    home: StudiedHome, folder: Path, threshold_c: float | None, is_quick: bool, seed: int
) -> StudyOutput:
    """Rerun the paper on one household, write its figures in `folder`, and return the findings.

    Args:
        home: The household.
        folder: Where the tables and charts go.
        threshold_c: The temperature beyond which events come, or None for the default.
        is_quick: Use smaller solvers.
        seed: Seeds the noise, the events and the solvers.
    """
    setting = CaseStudy.of(home, threshold_c, seed)
    output = StudyOutput(folder, home.is_synthetic)
    study_size = experiments.QUICK if is_quick else experiments.FULL
    about = f"{home.name}, {home.window}, {len(home.dates)} weekdays"
    about += f" from {home.dates[0]} to {home.dates[-1]}."
    log.info(about)

    examples = experiments.linearisation_examples()
    days = experiments.days(setting)
    results = experiments.manipulation(setting, study_size, seed)
    log.info("Measuring the approximations and testing Theorem 4")
    most_gamed = int(experiments.curve(results).argmax()) + 1
    errors = experiments.approximation_errors(setting, study_size, most_gamed, seed)
    cases = experiments.theorem_4(setting, study_size, seed)
    verdicts = pl.DataFrame(
        [
            *claims.about_the_setting(setting, examples),
            *claims.about_manipulation(results),
            *claims.about_errors(errors),
            *claims.about_rollout(results),
            *claims.about_theory(cases),
        ]
    )

    def figure(
        source: str,
        title: str,
        table: pl.DataFrame,
        draw: Callable[..., None],
        *more: Any,
        columns: int = 1,
    ) -> None:
        name = source.lower().replace(" ", "_")
        said = [
            f"Paper: {paper}. Here: {here}."
            for _, paper, here, _ in verdicts.filter(source=source).rows()
        ]
        output.table(name, table)
        note = "\n".join([about, *said])
        with output.chart(name, f"{source}. {title}", columns=columns, note=note) as panels:
            draw(panels, table, *more)

    log.info("Drawing")
    at_one_price = results.filter(rebate_price=REBATE_PRICE)
    short = results.filter(pl.col("solver") != "rollout", pl.col("y") <= PAPER_Y)
    by_price = short.filter(y=PAPER_Y)
    by_y = short.filter(rebate_price=REBATE_PRICE)
    figure("Figure 1", "Linearising three windows", examples, charts.linearisation)
    loads = days.select("day", "date", "kwh", "noisy_kwh")
    figure("Figure 2", "The readings, and one noisy path", loads, charts.loads)
    events = days.drop("kwh", "noisy_kwh")
    figure("Figure 3", "When events are called", events, charts.events, setting)
    figure("Figure 4", "The fitted utility", experiments.utilities(setting), charts.utility)
    figure("Figure 5", "Bias and manipulation", by_y.filter(y=PAPER_Y), charts.bias)
    figure("Figure 6", "The rebate price", by_price, charts.rebates, columns=2)
    figure("Figure 7", "The window's length", by_y, charts.window_lengths, columns=2)
    title = f"Approximation errors (5th to 95th percentile), with gaming under X = {most_gamed}"
    figure("Figure 8", title, errors, charts.approximation, columns=3)
    figure("Figure 9", "The rollout", at_one_price.filter(pl.col("y") >= PAPER_Y), charts.rollout)
    title = "Does a larger X move gaming to low days?"
    figure("Theorem 4", title, cases, charts.theorem_4, setting.fit.mean_kwh, columns=2)
    title = "Wang and Tang's figures 5, 6, 7 and 9"
    with output.chart("summary", title, rows=2, columns=2, note=f"{about} {EXPOSURE}") as panels:
        charts.summary(panels, results)
    output.table("claims", verdicts)

    subject = f"synthetic data: {about}" if home.is_synthetic else about
    output.show_frame(verdicts, f"Wang and Tang (2021) on {subject}")
    output.show(f"Lists run from X = 1, and are by planes unless they name a solver. {EXPOSURE}")
    output.finish()
    return output
