"""A study's folder of CSV tables and PNG charts, and its findings in words.

For example:

    output = StudyOutput(folder, is_synthetic=True)
    output.table("sweep", frame)
    with output.chart("sweep", "Use rises with the rebate", columns=2) as (left, right):
        left.plot(...)
    output.show_frame(frame, "Table 1")
    output.finish()
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pydantic import ValidationError

from pipelines.text.messages import Progress, log, logged_progress
from pipelines.text.tables import format_table
from warehouse.durable import replace_file
from warehouse.errors import InputError
from warehouse.export import FORMULA_START

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = COLOURS
GREY = "#666666"
PANEL_WIDTH_INCHES = 4.6
PANEL_HEIGHT_INCHES = 3.4
STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.prop_cycle": f"cycler(color={[colour[1:] for colour in COLOURS]})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "font.size": 9.5,
    "grid.color": "#E8E8E8",
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    # A currency sign or a household's name must never be read as mathematics.
    "text.parse_math": False,
}


class StudyOutput:
    """Writes a study's tables and charts into `folder`, and collects the findings to print.

    With `is_synthetic`, every table and chart is labelled as synthetic data.
    """

    def __init__(
        self, folder: Path, is_synthetic: bool = False, progress: Progress = logged_progress
    ) -> None:
        self.folder = Path(folder)
        self.is_synthetic = is_synthetic
        self.files: list[Path] = []
        self.findings: list[str] = []
        self.progress = progress
        with self._reporting_failure():
            self.folder.mkdir(parents=True, exist_ok=True)

    def table(self, name: str, rows: pl.DataFrame) -> None:
        """Write NAME.csv, with text that a spreadsheet will not run and no NaN or infinity."""
        numbers = pl.col(pl.Float64)
        safe = rows.with_columns(
            pl.col(pl.String).str.replace(FORMULA_START, "'${1}"),
            pl.when(numbers.is_finite()).then(numbers.round_sig_figs(10)),
        )
        if self.is_synthetic:
            safe = safe.with_columns(is_synthetic=pl.lit(True))
        self._write(f"{name}.csv", safe.write_csv().encode())

    @contextmanager
    def chart(
        self, name: str, title: str, rows: int = 1, columns: int = 1, note: str = ""
    ) -> Iterator[list[Axes]]:
        """Yield the panels, row by row, and then write NAME.png with `note` at its foot."""
        with mpl.rc_context(STYLE):
            size = (max(PANEL_WIDTH_INCHES * columns, 7.0), PANEL_HEIGHT_INCHES * rows + 0.6)
            figure = Figure(figsize=size, layout="constrained")
            panels = list(figure.subplots(rows, columns, squeeze=False).flat)
            yield panels
            for panel in panels:
                _write_log_ticks_plainly(panel)
            figure.suptitle(title, x=0.01, ha="left", fontsize=12.5, weight="bold", wrap=True)
            foot = f"Synthetic data. {note}" if self.is_synthetic else note
            if foot:
                figure.supxlabel(foot, x=0.01, ha="left", fontsize=8.5, color=GREY, wrap=True)
            picture = io.BytesIO()
            figure.savefig(picture, format="png", dpi=120, metadata={"Software": None})
        self._write(f"{name}.png", picture.getvalue())

    def show(self, finding: str = "") -> None:
        """Add a line to the findings."""
        self.findings.append(finding)

    def show_frame(self, rows: pl.DataFrame, title: str, decimals: int = 3) -> None:
        """Add a small table to the findings."""
        cells = [[_cell(value, decimals) for value in row] for row in rows.iter_rows()]
        is_number = [kind.is_numeric() for kind in rows.dtypes]
        self.findings += [title, format_table(rows.columns, cells, is_number), ""]

    def finish(self) -> None:
        """Log which files were written, and where."""
        names = ", ".join(file.name for file in self.files)
        log.info(f"Wrote {names} in {self.folder}")

    def _write(self, name: str, content: bytes) -> None:
        with self._reporting_failure():
            replace_file(self.folder / name, content)
        self.files.append(self.folder / name)

    @contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot write in {self.folder}: {error.strerror}. Give --out another folder."
            ) from None


@contextmanager
def blaming_option(name: str) -> Iterator[None]:
    """Report a ValueError in the block as bad input to the command-line option `name`."""
    try:
        yield
    except ValidationError as error:
        raise InputError(f"{name}: {error.errors()[0]['ctx']['error']}.") from None
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None


def _write_log_ticks_plainly(panel: Axes) -> None:
    """matplotlib's own labels for a logarithmic axis are mathtext, which is switched off."""
    for axis, scale in ((panel.xaxis, panel.get_xscale()), (panel.yaxis, panel.get_yscale())):
        if scale in ("log", "symlog"):
            axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
            axis.set_minor_formatter("")


def _cell(value: object, decimals: int) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:z,.{decimals}f}" if isinstance(value, float) else str(value)
