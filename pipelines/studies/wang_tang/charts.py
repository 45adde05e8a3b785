"""The paper's figures, redrawn. Each function fills the panels that it is given."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pipelines.studies.output import BLUE, COLOURS, GREEN, GREY, ORANGE, RED, SKY
from pipelines.studies.wang_tang.experiments import SHORT_YS, UTILITY_FACTORS, curve
from pipelines.studies.wang_tang.home import LONGEST_WINDOW
from pipelines.studies.wang_tang.setting import PAPER_Y, REBATE_PRICE, REBATE_PRICES, CaseStudy

MANIPULATION = "Manipulation (points of bias)"
LINE_STYLES = {"planes": "o-", "exact": "x:", "rollout": "s--"}


def _against_x(panel: Axes, y: int, label: str, title: str) -> None:
    panel.set(xticks=range(1, y + 1), xlabel="X, the days averaged", ylabel=label, title=title)


def _solver_lines(
    panel: Axes,
    results: pl.DataFrame,
    lines: Mapping[str, tuple[int, float, str]],
    solvers: Sequence[str] = ("planes", "exact"),
) -> None:
    """A colour for each label's Y, rebate and column, and a line style for each solver."""
    keys = []
    for colour, (label, (y, price, column)) in zip(COLOURS, lines.items(), strict=False):
        keys.append(Line2D([], [], color=colour, label=label))
        for solver in solvers:
            values = curve(results, solver, y, price, column)
            panel.plot(np.arange(values.size) + 1, values, LINE_STYLES[solver], color=colour, ms=4)
    for solver in solvers:
        label = f"{solver}, {results.filter(solver=solver)['precision'][0]}"
        keys += panel.plot([], [], LINE_STYLES[solver], color=GREY, ms=4, label=label)
    panel.legend(handles=keys)


def linearisation(panels: Sequence[Axes], examples: pl.DataFrame) -> None:
    """Draw figure 1: the true and the linearised baselines of three windows, against X."""
    (panel,) = panels
    for (window,), rows in examples.group_by("window", maintain_order=True):
        panel.plot(rows["x"], rows["baseline_kwh"], "o-", label=f"Days of {window} kWh")
    panel.plot(rows["x"], rows["linearised_kwh"], "k--", label="Linearised, all three")
    _against_x(panel, 5, "High X of 5 (kWh)", "")
    panel.legend()


def loads(panels: Sequence[Axes], days: pl.DataFrame) -> None:
    """Draw figure 2: the household's readings, and one noisy path."""
    (panel,) = panels
    panel.plot(days["day"], days["noisy_kwh"], color=ORANGE, linewidth=1, label="With noise")
    panel.plot(days["day"], days["kwh"], color=BLUE, label="Readings")
    panel.set(xlabel="Day of the season", ylabel="kWh in the window")
    panel.legend()


def events(panels: Sequence[Axes], days: pl.DataFrame, setting: CaseStudy) -> None:
    """Draw figure 3: the first path's events, over the temperature or the chance of an event."""
    (panel,) = panels
    column, label = "event_share_pct", "Paths with an event (%)"
    if setting.threshold:
        column, label = "temperature_c", "Temperature in the window (°C)"
        panel.axhline(setting.threshold.threshold, color=GREY, linestyle="--", label="Threshold")
        panel.set_title("Each path adds its own noise to the temperature")
    called = days.filter("is_event")
    panel.plot(days["day"], days[column], color=BLUE)
    panel.plot(
        called["day"], called[column], "o", color=RED, ms=5, label="Events of the first path"
    )
    panel.set(xlabel="Day of the season", ylabel=label)
    panel.legend()


def utility(panels: Sequence[Axes], utilities: pl.DataFrame) -> None:
    """Draw figure 4: the fitted utility against kWh."""
    (panel,) = panels
    kwh = utilities["kwh"]
    for factor, style in zip(UTILITY_FACTORS, (":", "-", "--"), strict=True):
        values = utilities[f"utility_z_{factor:g}"]
        panel.plot(kwh, values, style, color=BLUE, label=f"Utility, z = {factor:g}")
    panel.plot(kwh, utilities["net_utility"], color=RED, label="Less the bill, z = 1")
    panel.set(xlabel="kWh in the window", ylabel="Money")
    panel.legend()


def bias(panels: Sequence[Axes], results: pl.DataFrame) -> None:
    """Draw figure 5: bias with and without gaming, and their difference, against X."""
    columns = {
        "Bias with gaming": "strategic_bias_pct",
        "Natural bias": "natural_bias_pct",
        "Manipulation": "manipulation_pct",
    }
    lines = {label: (PAPER_Y, REBATE_PRICE, column) for label, column in columns.items()}
    _solver_lines(panels[0], results, lines)
    _against_x(panels[0], PAPER_Y, "Bias (%)", "High X of 7, rebate 0.12")


def _families(
    panels: Sequence[Axes], results: pl.DataFrame, curves: dict[str, tuple[int, float]], title: str
) -> None:
    """Manipulation in the first panel, and the whole bias in the second if there is one."""
    measures = {"manipulation_pct": MANIPULATION, "strategic_bias_pct": "Bias with gaming (%)"}
    for panel, (column, label) in zip(panels, measures.items(), strict=False):
        _solver_lines(panel, results, {name: (*key, column) for name, key in curves.items()})
        _against_x(panel, PAPER_Y, label, title)


def rebates(panels: Sequence[Axes], results: pl.DataFrame) -> None:
    """Draw figure 6: manipulation against X, with a line for each rebate."""
    curves = {f"Rebate {price:g}": (PAPER_Y, price) for price in REBATE_PRICES}
    _families(panels, results, curves, "High X of 7, by rebate")


def window_lengths(panels: Sequence[Axes], results: pl.DataFrame) -> None:
    """Draw figure 7: manipulation against X, with a line for each Y."""
    curves = {f"Y = {y}": (y, REBATE_PRICE) for y in SHORT_YS}
    _families(panels, results, curves, "High X of Y, rebate 0.12")


def approximation(panels: Sequence[Axes], errors: pl.DataFrame) -> None:
    """Draw figure 8: box plots of each approximation's errors, on honest and gamed use."""
    forms = errors.group_by("approximation", maintain_order=True)
    ranks = {"whislo": 5, "q1": 25, "med": 50, "q3": 75, "whishi": 95}
    for panel, ((form,), rows) in zip(panels, forms, strict=True):
        panel.sharey(panels[0])
        for use, colour, offset in (("honest", SKY, -0.19), ("gamed", ORANGE, 0.19)):
            own = rows.filter(use=use)
            boxes = own.select(**{name: f"p{rank}_pct" for name, rank in ranks.items()})
            panel.bxp(
                boxes.to_dicts(),
                own["x"] + offset,
                widths=0.3,
                patch_artist=True,
                showfliers=False,
                manage_ticks=False,
                boxprops={"facecolor": colour},
                medianprops={"color": "black"},
                label=f"{use.capitalize()} use",
            )
        title = "Linearised" if form == "linearised" else f"With a {form} f(Y)"
        _against_x(panel, PAPER_Y, "Error (% of the approximation)", title)
    panels[0].legend()


def rollout(panels: Sequence[Axes], results: pl.DataFrame) -> None:
    """Draw figure 9: the manipulation that each of three solvers finds, against X."""
    lines = {f"Y = {y}": (y, REBATE_PRICE, "manipulation_pct") for y in (PAPER_Y, LONGEST_WINDOW)}
    _solver_lines(panels[0], results, lines, ("planes", "exact", "rollout"))
    _against_x(panels[0], LONGEST_WINDOW, MANIPULATION, "Three solvers, rebate 0.12")


def theorem_4(panels: Sequence[Axes], cases: pl.DataFrame, mean_kwh: float) -> None:
    """Draw the kWh that gaming adds at each load, and how often Theorem 4 holds there."""
    left, right = panels
    for x, colour in zip((1, 2, 4, PAPER_Y), (BLUE, ORANGE, GREEN, RED), strict=True):
        left.plot(cases["load_kwh"], cases[f"extra_kwh_x_{x}"], color=colour, label=f"X = {x}")
    right.plot(cases["load_kwh"], cases["holds_pct"], "o-", ms=4)
    left.set(ylabel="Extra kWh on a quiet day", title="Mean inflation under High X of 7")
    right.set(ylabel="Windows (%)", title="Where the theorem holds", ylim=(-3, 103))
    for panel in panels:
        panel.axvline(mean_kwh, color=GREY, linestyle="--", linewidth=1, label="Mean load")
        panel.set(xlabel="Intrinsic load (kWh)")
    left.legend()


def summary(panels: Sequence[Axes], results: pl.DataFrame) -> None:
    """Draw figures 5, 6, 7 and 9, one to a panel."""
    for panel, draw in zip(panels, (bias, rebates, window_lengths, rollout), strict=True):
        draw([panel], results)
