"""The search for a design on real fleets: `python -m benchmarks.design`.

Each fleet is audited under peak-time-rebate with one design in use, High4of5 at 1, and searched.
"""

import tempfile
import time
from pathlib import Path

from benchmarks.real_fleets import with_shared_folder
from pipelines.config.job import Job
from pipelines.run import run
from pipelines.search.study import search_designs
from warehouse.workspace import Workspace

FLEETS = {
    "umass": ("umass/2015", ("umass/weather",), "America/New_York"),
    "fontana": ("fontana", (), "America/Los_Angeles"),
}
SETTINGS = """
[program]
preset = "peak-time-rebate"
[reports]
max_pages = 0
[[designs]]
baseline = "High4of5"
rebate_price = 1
"""


def main() -> None:
    parser = with_shared_folder(__doc__)
    parser.add_argument("--fleet", choices=FLEETS, action="append")
    arguments = parser.parse_args()
    for name in arguments.fleet or FLEETS:
        meters, weather, timezone = FLEETS[name]
        paths = [str(arguments.shared / "data" / path) for path in (meters, *weather)]
        with tempfile.TemporaryDirectory() as folder:
            workspace, settings = Path(folder) / "workspace", Path(folder) / "settings.toml"
            settings.write_text(SETTINGS, encoding="utf-8")
            job = Job(workspace, (paths[0],), tuple(paths[1:]), (), settings, timezone)
            run(job)
            wall, cpu = time.monotonic(), time.process_time()
            results = search_designs(Workspace(workspace), job.config)
            wall, cpu = time.monotonic() - wall, time.process_time() - cpu
        print(f"## {name}: {wall:.0f} s, {cpu:.0f} s of CPU", *results.findings(), sep="\n")
        print(results.entries(), flush=True)


if __name__ == "__main__":
    main()
