"""`audit.duckdb` where there are no links, as on Windows."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pytest

from warehouse.catalog import versions


@pytest.fixture
def publish(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("no links here")

    def write_file(path, root, manifest):
        with duckdb.connect(path) as catalog:
            catalog.sql(f"CREATE TABLE published AS SELECT {manifest.publication}")

    def publish(number):
        versions.build(tmp_path, SimpleNamespace(publication=number))
        versions.link(tmp_path, number)
        versions.remove_old(tmp_path, number)

    monkeypatch.setattr(Path, "symlink_to", refuse)
    monkeypatch.setattr(versions.database, "write_file", write_file)
    return publish


def value(path, table="published"):
    with duckdb.connect(path, read_only=True) as catalog:
        return catalog.sql(f"FROM {table}").fetchall()[0][0]


def test_a_copy_in_use_is_left_alone_and_its_edits_are_kept(publish, tmp_path, caplog):
    copy = tmp_path / "audit.duckdb"
    script = (
        "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(flush=True); input();"
        "db.sql('create table mine as select 7'); db.close()"
    )
    publish(1)
    command = [sys.executable, "-c", script, copy]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as analyst:
        analyst.stdout.readline()
        publish(2)
        analyst.communicate(b"\n")
    newest = tmp_path / "catalog/2/audit.duckdb"
    assert "in use" in caplog.text and str(newest) in caplog.text
    assert (value(copy), value(newest)) == (1, 2)
    publish(3)
    assert (value(copy), value(newest, "mine")) == (3, 7)


def test_a_copy_that_could_not_be_replaced_is_not_taken_for_edited(
    publish, tmp_path, monkeypatch, caplog
):
    def refuse(*_):
        raise PermissionError("Access is denied")

    publish(1)
    with monkeypatch.context() as held:
        held.setattr(Path, "replace", refuse)
        publish(2)
    assert "in use" in caplog.text and value(tmp_path / "audit.duckdb") == 1
    publish(3)
    assert "edited" not in caplog.text and value(tmp_path / "audit.duckdb") == 3
    assert [path.name for path in tmp_path.glob("catalog/*/") if path.is_dir()] == ["3"]
