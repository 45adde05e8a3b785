"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pipelines.cli.console import say
from pipelines.config import DEFAULT_WORKSPACE

if TYPE_CHECKING:
    from warehouse.workspace import Workspace

WORKSPACE = DEFAULT_WORKSPACE
DEMO_WORKSPACE = Path("demo")
PATHS_HELP = "Meter files, folders or patterns."

Folder = Annotated[
    Path, typer.Option("--workspace", "-w", metavar="DIR", help="The folder for data and results.")
]
ExistingFolder = Annotated[
    Path | None,
    typer.Option(
        "--workspace",
        "-w",
        metavar="DIR",
        help=f"The workspace; by default {WORKSPACE}, or the demo's if there is no other.",
    ),
]
Paths = Annotated[list[str] | None, typer.Argument(metavar="[PATH]...", help=PATHS_HELP)]
ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        help="The configuration; by default draudit.toml in the workspace or in this folder.",
    ),
]
Timezone = Annotated[
    str | None, typer.Option(metavar="TZ", help="The local clock, such as America/Chicago.")
]
Weather = Annotated[
    list[str] | None, typer.Option(metavar="PATH", help="Temperatures. May be repeated.")
]
Events = Annotated[
    list[str] | None, typer.Option(metavar="FILE", help="A log of real events. May be repeated.")
]
AddEvents = Annotated[
    bool, typer.Option("--add-events", help="Add the logs to the stored one, not replace it.")
]
DropIssued = Annotated[
    bool,
    typer.Option("--drop-issued", help="Let a log drop events whose credits have been issued."),
]
Participants = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="Who takes part and when, with any groups. May be repeated."),
]
Exclude = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILE",
        help="Periods to keep out of every baseline, such as outages. May be repeated.",
    ),
]
Program = Annotated[
    Literal["peak-time-rebate", "wang-tang"] | None,
    typer.Option(help="Settings to start from: a realistic program, or the paper's."),
]
MeasuredOnly = Annotated[
    bool,
    typer.Option("--measured-only", help="Measure, settle and screen, and solve nothing."),
]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same stages without Prefect.")]
Dask = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Audit on this Dask scheduler's workers.")
]


def open_workspace(folder: Path | None) -> "Workspace":
    """The workspace in `folder`; with None, the default one, or the demo's if only that exists."""
    from warehouse.workspace import Workspace

    if folder is None and not WORKSPACE.exists() and DEMO_WORKSPACE.exists():
        say(f"Using the workspace {DEMO_WORKSPACE}, whose data is synthetic.")
        folder = DEMO_WORKSPACE
    return Workspace(folder or WORKSPACE)
