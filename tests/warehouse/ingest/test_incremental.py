import errno
import shutil
import subprocess
import sys
from datetime import datetime, timedelta

import duckdb
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.stages.ingest.summary import summary_lines
from warehouse.catalog import schema
from warehouse.ingest import ingest_meters
from warehouse.options import IngestOptions, SourceOptions
from warehouse.store import Store

LONG = {"header": "meter,time,kWh", "before": "m1,"}


def tables(store):
    return {
        table: [row for file in files for row in pl.read_parquet(store.root / file).rows()]
        for table, files in store.files().items()
    }


def test_an_unchanged_file_is_skipped_and_nothing_is_written(site):
    site.read(site.table([1, 2, 3]))
    before = {file: file.stat().st_mtime_ns for file in site.store.root.iterdir()}
    for timezone in ("UTC", None):
        assert [r.status for r in site.ingest(site.folder / "in", timezone=timezone)] == [
            "unchanged"
        ]
    assert {file: file.stat().st_mtime_ns for file in site.store.root.iterdir()} == before


def test_a_revision_replaces_just_what_it_covers_at_any_interval(site):
    site.read(site.table([4, 4, 4, 4], **LONG), "old.csv")
    readings = site.read(site.table([0.5] * 6, "2024-01-15 01:00", 15, **LONG), "new.csv")
    assert readings["kwh"].to_list() == [4, *[0.5] * 6, 2, 4]
    assert readings["quality"].to_list() == ["ok"] * 7 + ["trimmed", "ok"]
    assert site.issues() == {"revised": 2, "trimmed": 1}
    assert site.read(site.table([3, 2], "2024-01-15 01:00", **LONG), "last.csv")[
        "kwh"
    ].to_list() == [4, 3, 2, 4]


@given(
    st.lists(
        st.tuples(st.sampled_from([5, 15, 60]), st.integers(0, 8), st.integers(2, 9)),
        min_size=2,
        max_size=4,
    ),
    st.booleans(),
)
def test_overlapping_files_agree_with_painting_minute_by_minute(new_site, files, is_one_call):
    site, painted, paths = new_site(), {}, []
    for kw, (minutes, first, count) in enumerate(files, 1):
        start = datetime(2024, 1, 15) + timedelta(minutes=first * minutes)
        text = site.table([kw] * count, str(start), minutes, "meter,start,kW", "m1,")
        paths.append(site.write(text, f"{kw}.csv"))
        painted |= {start + timedelta(minutes=n): kw for n in range(count * minutes)}
    for call in [paths] if is_one_call else [[path] for path in paths]:
        site.ingest(*call)
    found = [
        (start + timedelta(minutes=n), round(kwh * 3600 / seconds, 9))
        for start, seconds, kwh in site.readings().select("start_utc", "interval_s", "kwh").rows()
        for n in range(seconds // 60)
    ]
    assert found == sorted(painted.items())


def test_a_rolling_export_keeps_its_history_and_an_error_code_erases_nothing(site):
    site.read(site.table([1, 2, 3]))
    readings = site.read(site.table([4294967.295, 5, 6], "2024-01-15 01:00"))
    assert readings["kwh"].to_list() == [1, 2, 5, 6]
    assert site.store.table("sources")["is_current"].to_list() == [False, True]


def test_changed_options_take_back_the_earlier_reading_of_the_file(site):
    site.read(site.table([1, 2, 3]))
    readings = site.read(site.table([1, 2, 3]), timezone="Asia/Tokyo", household_id="h")
    assert readings.select("household_id", pl.col("start_utc").dt.hour()).rows() == [
        ("h", 15),
        ("h", 16),
        ("h", 17),
    ]


def test_readings_overwritten_by_a_wrong_option_come_back(site):
    paths = [site.write(site.table([kwh] * 3), name) for kwh, name in ((1, "a.csv"), (2, "b.csv"))]
    wrong = IngestOptions(timezone="UTC", sources=[SourceOptions(match="b.csv", household_id="a")])
    ingest_meters(site.store, paths, wrong)
    assert site.store.households().select("household_id", "kwh").rows() == [("a", 6)]
    site.ingest(*paths)
    assert site.store.households().select("household_id", "kwh").rows() == [("a", 3), ("b", 6)]


def test_the_version_follows_the_data_and_not_the_files(site):
    site.read(site.table([1, 2, 3], **LONG), "a.csv")
    version = site.store.version
    site.read(site.table([1, 2, 3], **LONG).replace(",", ";"), "b.csv")
    assert site.store.version == version
    site.read(site.table([1, 2, 4], **LONG), "c.csv")
    assert site.store.version != version


def test_a_refused_file_stops_no_other_and_is_listed_until_it_is_mended(site):
    site.write(site.table([1, 2], **LONG) + "m2,2024-01-15 00:00:00,1,5\n", "bad.csv")
    site.write(site.table([1, 2]), "good.csv")
    for expected in ("ingested", "unchanged"):
        reports = site.ingest(site.folder / "in", site.folder / "nothing*")
        assert [report.status for report in reports] == ["refused", expected, "refused"]
    assert site.store.households()["household_id"].to_list() == ["good"]
    assert site.issues() == {"refused": 1}
    summary = "\n".join(summary_lines(reports, False))
    assert "bad.csv: " in summary and "nothing*: No such file" in summary
    site.read(site.table([1, 2], **LONG), "bad.csv")
    assert site.issues() == {}


def test_names_join_a_households_years_but_not_numbered_meters(site):
    for name, year in [("h_2023", 2023), ("h_2024", 2024), ("m_0007", 2024), ("m_2024", 2024)]:
        site.write(site.table([1, 2], f"{year}-06-15"), f"{name}.csv")
    site.ingest(site.folder / "in")
    found = site.store.households().select("household_id", "readings").rows()
    assert found == [("h", 4), ("m_0007", 2), ("m_2024", 2)]


def test_two_homes_files_of_one_name_do_not_overwrite_each_other(site):
    paths = [site.write(site.table([n, 2]), f"{home}/usage.csv") for n, home in enumerate("xy")]
    for _ in range(2):
        assert '"{folder}"' in site.ingest(*paths)[1].message
    site.ingest(*paths, household_id="{folder}")
    assert site.store.households()["household_id"].to_list() == ["x", "y"]


def test_folders_patterns_and_what_lies_about_in_them(site):
    folder = "it's [2024]" if sys.platform == "win32" else "it's [2024] *"
    site.store = Store(site.folder / folder / "store")
    for name in ("a.csv", "deep/B.CSV", "out/store/x.csv", ".hidden.csv", "~$a.csv"):
        site.write(site.table([1, 2]), f"{folder}/{name}")
    for name in ("out/workspace.json", "README.md", "notes.txt"):
        site.write("{}", f"{folder}/{name}")
    site.write("time,temperature\n2024-01-15 00:00,3\n", f"{folder}/weather.csv")
    reports = site.ingest(site.folder / "in" / folder)
    assert [report.status for report in reports] == ["ingested", "ingested", "skipped", "skipped"]
    assert site.readings()["household_id"].to_list() == ["B", "B", "a", "a"]
    assert [r.status for r in site.ingest(site.folder / "in" / folder / "**" / "[ax].csv")] == [
        "unchanged"
    ]


def test_a_dry_run_explains_and_writes_nothing(site):
    path = site.write(site.table([1, 2, 99, 1, 2], header="time,Usage (kWh)"))
    reports = ingest_meters(site.store, [path], IngestOptions(timezone="UTC"), dry_run=True)
    assert not site.store.root.exists()
    text = "\n".join(summary_lines(reports, True))
    assert all(part in text for part in ("'Usage (kWh)', in kWh", "105.000 kWh", "1 spike"))


def test_the_files_are_the_tables_and_old_ones_stay_until_removed(site, monkeypatch):
    for module in ("warehouse.store.store", "warehouse.ingest.merging"):
        monkeypatch.setattr(f"{module}.BATCH_READINGS", 8)
    site.read(
        "meter,time,kWh\n"
        + "".join(site.table([1] * 4, header="", before=f"{n},") for n in "edcba")
    )
    old = site.store.files()["readings"]
    site.read(site.table([2, 2, None, 2], header="meter,time,kWh", before="c,"), "more.csv")
    assert site.store.batches() == [["a", "b"], ["c", "d"], ["e"]]
    assert len(set(old) - set(site.store.files()["readings"])) == 1
    assert all((site.store.root / file).exists() for file in old)
    site.store.remove_unreferenced(set())
    assert duckdb.sql(
        f"select sum(kwh) from '{site.store.root}/readings-*.parquet'"
    ).fetchall() == [(23,)]
    for table, files in site.store.files().items():
        for file in files:
            assert (
                pl.read_parquet(site.store.root / file).schema
                == schema.tables()[table].polars_schema
            )


@pytest.mark.skipif(sys.platform != "linux", reason="needs a device that is always full")
def test_a_full_disk_raises_and_leaves_the_old_state_whole(site):
    site.read(site.table([1, 2, 3]))
    before, files = tables(site.store), set(site.store.root.iterdir())
    (site.store.root / "state.json.partial").symlink_to("/dev/full")
    with pytest.raises(OSError) as raised:
        site.read(site.table([4, 5, 6]))
    assert raised.value.errno == errno.ENOSPC
    assert tables(site.store) == tables(Store(site.store.root)) == before
    assert set(site.store.root.iterdir()) == files


KILLED_AT_A_SYNC = """
import os, sys
from warehouse.ingest import ingest_meters
from warehouse.options import IngestOptions
from warehouse.store import Store
syncs = iter(range(int(sys.argv[3])))
os.fsync = lambda _: next(syncs, None) is None and os._exit(9)
ingest_meters(Store(sys.argv[1]), [sys.argv[2]], IngestOptions(timezone="UTC"))
"""


@pytest.mark.parametrize("syncs", [0, 3])
def test_a_rerun_after_a_kill_ends_as_an_undisturbed_run(site, syncs):
    site.read(site.table([1, 2, 3], **LONG), "a.csv")
    site.write(site.table([4, 5, 6], "2024-01-15 01:00", **LONG), "b.csv")
    site.write(site.table([7, 8], "2024-01-15 02:00", **LONG), "b_revised.csv")
    copy = shutil.copytree(site.store.root, site.folder / "copy")
    command = [sys.executable, "-c", KILLED_AT_A_SYNC, copy, site.folder / "in", str(syncs)]
    assert subprocess.run(command, check=False).returncode == 9
    for store in (site.store, Store(copy)):
        ingest_meters(store, [site.folder / "in"], IngestOptions(timezone="UTC"))
    assert tables(Store(copy)) == tables(site.store)
    assert site.readings()["kwh"].to_list() == [1, 4, 7, 8]
