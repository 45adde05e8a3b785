import json
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

import draudit as face
from pipelines.cli.app import app
from warehouse.catalog.query import run_query
from warehouse.errors import InputError
from warehouse.manifest import FORMAT_VERSION
from warehouse.workspace import Workspace, WorkspaceBusyError

pytestmark = pytest.mark.reads_catalog_file

COUNTS = """SELECT (SELECT count(DISTINCT household_id) FROM readings),
    (SELECT count(*) FROM household_audit), (SELECT max(run_id) FROM history.design_audit)"""

ODD_NAME = "it's [a] copy" if sys.platform == "win32" else "it's [a] copy*"
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="sends the signals of Unix")


def counts(workspace):
    with duckdb.connect(workspace / "audit.duckdb", read_only=True) as connection:
        return connection.execute(COUNTS).fetchone()


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def audited(site, module_site):
    """A site at which home 1 has been audited. Its workspace is a copy, which is quicker."""
    if not module_site.workspace.exists():
        module_site.add(1).run()
    shutil.copytree(module_site.workspace, site.workspace, symlinks=True)
    return site


def test_every_column_has_a_comment_with_a_unit(demo):
    with duckdb.connect(demo.workspace / "audit.duckdb", read_only=True) as connection:
        comments = connection.sql("SELECT comment FROM duckdb_columns() WHERE NOT internal").pl()
    assert comments.height > 400
    assert comments["comment"].str.contains(r"^.+ \[.+\]$").all(ignore_nulls=False)


@pytest.mark.parametrize("keeps_links", [True, False])
def test_a_copy_reads_its_own_data_once_the_original_is_gone(site, tmp_path, keeps_links):
    original = site.add(1).run().workspace
    site.workspace = shutil.copytree(original, tmp_path / ODD_NAME, symlinks=keeps_links)
    shutil.rmtree(original)
    assert counts(site.workspace) == (1, 1, 1)
    assert counts(site.add(2).run().workspace) == (2, 2, 2)


@pytest.mark.skipif(sys.platform == "win32", reason="needs links; see test_catalog_copies.py")
def test_a_run_publishes_while_an_analyst_writes_in_the_catalog(site):
    script = (
        "import duckdb, sys; db = duckdb.connect(sys.argv[1]);"
        "db.sql('create table mine as select 1');"
        "print(flush=True); input(); print(db.sql('from household_audit, mine').shape[0])"
    )
    command = [sys.executable, "-c", script, site.add(1).run().workspace / "audit.duckdb"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as analyst:
        analyst.stdout.readline()
        assert counts(site.add(2).run().workspace) == (2, 2, 2)
        assert analyst.communicate("\n")[0] == "1\n"


def test_a_newer_workspace_is_refused_untouched(audited):
    site = audited
    stamp = site.workspace / "workspace.json"
    stamp.write_text(json.dumps(json.loads(stamp.read_text()) | {"format": FORMAT_VERSION + 1}))
    before = snapshot(site.workspace)
    with pytest.raises(InputError, match="newer draudit"):
        site.run()
    assert snapshot(site.workspace) == before


def test_someone_elses_folder_is_not_taken_over(site):
    (site.workspace / "reports").mkdir(parents=True)
    with pytest.raises(InputError, match="not a draudit workspace"):
        site.add(1).run()


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM runs",
        "SELECT 1; DROP VIEW runs",
        "COPY runs TO '{}/workspace.json'",
        "ATTACH '{}/audit.duckdb'",
        "EXPLAIN ANALYZE COPY runs TO '{}/workspace.json'",
    ],
)
def test_sql_only_reads(demo, sql):
    with Workspace(demo.workspace).connect() as db, pytest.raises(InputError, match="only reads"):
        run_query(db, sql.format(demo.workspace))


def test_a_query_is_given_what_it_names_and_a_listing_everything(demo):
    results = face.open(demo.workspace)
    assert results.sql('FROM "Design_Ranking" JOIN rank_designs() USING (design)').height == 12
    listed = results.sql("FROM information_schema.tables WHERE table_name <> 'runs'")["table_name"]
    assert set(results.tables) - set(listed) == {"runs"}
    with Workspace(demo.workspace).connect(for_sql="FROM runs") as connection:
        assert connection.sql("SHOW TABLES").fetchall() == [("runs",)]


def test_the_reports_catalog_has_the_rows_of_the_views_in_their_order(demo):
    with Workspace(demo.workspace).connect_for_reports() as connection:
        for view in ("design_ranking", "what_if_ranking", "assumptions"):
            assert_frame_equal(connection.sql(f"FROM {view}").pl(), demo.sql(f"FROM {view}"))


def test_a_lost_part_of_a_table_is_noticed(site):
    next(site.add(1, 2).run().workspace.glob("results/household_audit-*/000001.parquet")).unlink()
    with pytest.raises(InputError, match="missing or damaged"):
        site.sql("FROM household_audit")


def flip_a_bit(content):
    content[len(content) * 3 // 4 + 100] ^= 1


def zero_some_pages(content):
    content[5 * 4096 :] = bytes(len(content) - 5 * 4096)


def garble_the_schema(content):
    content[content.index(b"CREATE TABLE ranges") + 8] ^= 128


def overwrite(content):
    content[:] = b"rubbish" * 999


@pytest.mark.parametrize("damage", [flip_a_bit, zero_some_pages, garble_the_schema, overwrite])
def test_a_damaged_cache_is_solved_again(audited, damage):
    site = audited
    cache = site.workspace / "cache.sqlite"
    damage(content := bytearray(cache.read_bytes()))
    cache.write_bytes(content)
    site.add(2).run().add(3).run()
    assert site.sql("SELECT results_solved FROM runs ORDER BY run_id").rows() == [(1,), (2,), (1,)]


@needs_signals
def test_kills_and_full_disks_lose_nothing(draudit):
    disks = int(draudit.can_unshare())
    printed = draudit.failures(
        "--kills", 1, "--full-disks", disks, "--ways", "direct", "migration", "issue-2"
    )
    assert printed.count("1 survived") == 3 + disks


@needs_signals
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_run_says_so_without_a_traceback(draudit, site, number):
    process = draudit.start("run", *site.add(*range(20)).arguments, "--direct")
    draudit.wait_for(lambda: "Solving" in process.log.read_text())
    process.send_signal(number)
    assert process.wait(60) == 128 + number
    assert process.log.read_text().endswith("Stopped. Published results are intact.\n")


def test_a_second_thread_cannot_write_as_well(tmp_path):
    def write():
        with Workspace(tmp_path / "workspace").writing():
            pass

    with ThreadPoolExecutor(1) as thread:
        with Workspace(tmp_path / "workspace").writing():
            write()
            assert isinstance(thread.submit(write).exception(), WorkspaceBusyError)
        assert thread.submit(write).exception() is None


def test_an_unchanged_run_shares_the_last_runs_files_and_pushes_none_out(audited):
    site = audited.configure(top="keep_runs = 2")
    site.add(2).run()
    results = set(site.workspace.glob("results/*"))
    for folder in results:
        (folder / ".DS_Store").touch()
        (folder / "._000000.parquet").touch()
    site.run().run()
    added = set(site.workspace.glob("results/*")) - results
    assert (
        sorted(path.name.partition("-")[0] for path in added) == ["run_inputs"] * 2 + ["runs"] * 2
    )
    homes = "SELECT run_id, count(*) FROM history.household_audit GROUP BY 1 ORDER BY 1"
    assert site.sql(homes).rows() == [(1, 1), (2, 2), (3, 2), (4, 2)]
    assert site.add(3).run().sql(homes).rows() == [(2, 2), (3, 2), (4, 2), (5, 3)]


def test_a_run_that_is_stopped_among_its_pages_leaves_no_old_report(audited, monkeypatch):
    site = audited

    def status():
        return CliRunner().invoke(app, ["status", "-w", str(site.workspace)]).stdout

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("pipelines.reports.writing.fleet_context", interrupt)
        site.add(2).run()
    index = site.workspace / "reports" / "index.html"
    assert "not finished" in status() and "not finished" in index.read_text("utf-8")
    site.run()
    assert "not finished" not in status() + index.read_text("utf-8")
