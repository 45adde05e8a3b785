"""The catalog file, read by real DuckDB 1.x clients, which `make install-dev` fetches."""

import json
import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
from pytest import approx

CLIENTS = sorted(Path(sys.prefix, "duckdb-clients").glob("1.*"))
READ = """
import duckdb, json, sys
catalog = duckdb.connect(sys.argv[1], read_only=True)
catalog.execute("SET enable_progress_bar = false")  # A slow query would print one.
answers = {}
for query in json.load(sys.stdin):
    try:
        answers[query] = catalog.sql(query).fetchall()
    except duckdb.Error as error:
        answers[query] = str(error)
json.dump({"version": duckdb.__version__, "answers": answers}, sys.stdout, default=str)
"""


def answers(catalog, queries, client=None):
    environment = os.environ | ({"PYTHONPATH": str(client)} if client else {})
    command = [sys.executable, "-c", READ, catalog]
    done = subprocess.run(
        command, input=json.dumps(queries), env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def todays_answers(demo):
    catalog = demo.workspace / "audit.duckdb"
    with duckdb.connect(catalog, read_only=True) as connection:
        listed = "SELECT table_schema || '.' || table_name FROM information_schema.tables"
        names = [name for (name,) in connection.sql(listed).fetchall()]
    assert "main.design_ranking" in names and "history.settlements" in names
    names.append("rank_designs(worth := 2, gaming := 0.25, events := 'more')")
    return answers(catalog, [f"FROM {name} ORDER BY ALL LIMIT 200" for name in names])["answers"]


@pytest.mark.skipif(not CLIENTS, reason="needs the DuckDB 1.x clients of make install-dev")
@pytest.mark.parametrize("client", CLIENTS, ids=lambda path: path.name)
def test_every_table_and_view_gives_an_old_client_the_same_rows(demo, todays_answers, client):
    refused = "FROM rank_designs(gaming := 10)"
    old = answers(demo.workspace / "audit.duckdb", [*todays_answers, refused], client)
    assert old["version"] == client.name
    assert "from 0 to 1" in old["answers"][refused]
    for query, rows in todays_answers.items():
        assert old["answers"][query] == [approx(row, abs=1e-9) for row in rows], query
