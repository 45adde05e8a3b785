from datetime import datetime, timedelta
from random import Random
from types import SimpleNamespace

import polars as pl
import pytest

from warehouse.ingest import ingest_meters
from warehouse.options import IngestOptions, SourceOptions
from warehouse.store import Store


class Site:
    """A folder of files and a store to ingest them into."""

    def __init__(self, folder):
        self.folder = folder
        self.store = Store(folder / "store")

    def write(self, content, name="home.csv"):
        path = self.folder / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def ingest(self, *paths, timezone="UTC", using=ingest_meters, quality=None, **overrides):
        sources = (SourceOptions(match="*", **overrides),) if overrides else ()
        options = IngestOptions(timezone=timezone, sources=sources, quality=quality or {})
        return using(self.store, paths, options)

    def read(self, content, name="home.csv", **options):
        """The readings after ingesting one more file, which must be accepted."""
        (self.report,) = self.ingest(self.write(content, name), **options)
        assert self.report.status == "ingested", self.report.message
        return self.readings()

    def refusal(self, content, name="home.csv", **options):
        before = self.store.version
        (report,) = self.ingest(self.write(content, name), **options)
        assert report.status == "refused", report.understanding
        assert self.store.version == before
        return report.message

    def readings(self):
        return self.store.read(self.store.households()["household_id"])

    def totals(self):
        """Each household's usable kWh."""
        rows = self.readings().filter("is_usable").group_by("household_id").agg(pl.sum("kwh"))
        return {name: round(kwh, 6) for name, kwh in rows.select("household_id", "kwh").rows()}

    @property
    def check(self):
        """The last file's Check line."""
        return self.report.examples.get("assumed", "")

    def issues(self):
        rows = self.store.table("ingest_issues").select("code", "count")
        return dict(rows.group_by("code").sum().rows())

    @staticmethod
    def table(values, start="2024-01-15 00:00", minutes=60, header="timestamp,kwh", before=""):
        """A row per value; None leaves the row out."""
        first = datetime.fromisoformat(start)
        rows = [
            f"{before}{first + timedelta(minutes=minutes * i)},{value}\n"
            for i, value in enumerate(values)
            if value is not None
        ]
        return f"{header}\n" * bool(header) + "".join(rows)


@pytest.fixture(scope="module", autouse=True)
def without_waiting_for_the_disk():
    """No test can cut the power, and these make thousands of commits."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("os.fsync", lambda _: None)
        yield


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture(scope="session")
def new_site(tmp_path_factory):
    return lambda: Site(tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="session")
def day_curves():
    """Three synthetic days by the hour, in kWh: two homes' use, and a roof's output."""
    random = Random(0)
    hours = [datetime(2024, 7, 15) + timedelta(hours=n) for n in range(72)]
    use, other = ([round(random.uniform(0.2, 1.5), 3) for _ in hours] for _ in range(2))
    sun = [round(max(0, 1 - abs(t.hour - 12.5) / 6) * random.uniform(0.5, 1.2), 3) for t in hours]
    return SimpleNamespace(hours=hours, use=use, other=other, sun=sun)
