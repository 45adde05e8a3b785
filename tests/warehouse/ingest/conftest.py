from datetime import datetime, timedelta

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


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture(scope="session")
def new_site(tmp_path_factory):
    return lambda: Site(tmp_path_factory.mktemp("site"))
