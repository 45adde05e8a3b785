"""Files on a web server that runs on loopback, and takes no range requests."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from pipelines.config.loading import load_config
from warehouse import remote
from warehouse.addresses import without_secrets
from warehouse.ingest import ingest_changed, ingest_meters, ingest_weather
from warehouse.options import IngestOptions, SourceOptions

pytest.importorskip("aiohttp")


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        text = self.server.pages.get(self.path)
        failures = self.server.failures[self.command]
        self.send_response(failures.pop() if failures else 404 if text is None else 200)
        self.send_header("Content-Length", str(len(text or "") + self.server.missing_bytes))
        self.end_headers()
        return text or ""

    def do_GET(self):
        text = self.do_HEAD()
        self.server.released.wait()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


class Web(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.pages = {}
        self.failures = {"HEAD": [], "GET": []}
        self.missing_bytes = 0
        self.released = threading.Event()
        self.released.set()

    def put(self, path, text):
        self.pages[path] = text
        return f"http://127.0.0.1:{self.server_port}{path}"


@pytest.fixture
def web(monkeypatch):
    monkeypatch.setattr(remote, "PAUSES_S", (0, 0))
    with Web() as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.released.set()
        server.shutdown()


def weather(year, celsius):
    hours = (f"{year}-01-0{day}T{hour:02}:00Z" for day in (1, 2) for hour in range(24))
    return "time,temperature_c\n" + "".join(f"{hour},{celsius}\n" for hour in hours)


@pytest.mark.parametrize("query", ["apikey=hush&year", "token"])
def test_addresses_that_differ_only_in_their_query_are_all_read(site, web, query):
    addresses = [web.put(f"/archive?{query}={year}", weather(year, 5)) for year in (2023, 2024)]
    site.ingest(*addresses, using=ingest_weather)
    assert site.store.table("weather").height == 96
    reports = site.ingest(*addresses, using=ingest_weather)
    assert [report.status for report in reports] == ["unchanged"] * 2
    assert "hush" not in str(reports) + str(site.store.state)


@pytest.mark.parametrize(
    "query", ["X-Amz-Date={}&X-Amz-Signature={}", "sv=1&se={}&sig={}", "id=7&token={}{}"]
)
def test_a_link_that_is_signed_again_is_the_same_file(query):
    first, second = (f"https://host/a.csv?{query.format(n, n)}" for n in (1, 2))
    assert without_secrets(first) == without_secrets(second) != without_secrets(f"{first}&v=2")


def test_homes_that_only_a_query_tells_apart_are_not_merged(site, web):
    addresses = [web.put(f"/usage2.csv?home={n}", site.table([n, n])) for n in (1, 2)]
    assert "Give each address a [[sources]] entry" in site.ingest(*addresses)[1].message
    assert site.totals() == {"usage2": 2}
    second = SourceOptions(match=addresses[1], household_id="second")
    options = IngestOptions(timezone="UTC", sources=[second])
    ingest_meters(site.store, addresses, options)
    assert site.totals() == {"usage2": 2, "second": 4}
    doubled = IngestOptions(sources=[second, SourceOptions(match="usage2.csv", multiplier=2)])
    assert "Give its address again" in ingest_changed(site.store, doubled)[0].message


def test_places_that_only_a_query_tells_apart_are_questioned(site, web):
    addresses = [web.put(f"/archive?latitude={n}", weather(2024, n)) for n in (10, 20)]
    assert "entry with its own station" in str(site.ingest(*addresses, using=ingest_weather))


def test_a_file_of_many_blocks_needs_no_range_requests(site, web):
    text = "x" * (remote.BLOCK_BYTES + 1000)
    (file,) = remote.list_files(web.put("/large.csv", text))
    assert b"".join(file.blocks()) == text.encode()


@pytest.mark.parametrize("failing_heads", [0, 2])
def test_a_server_that_is_busy_for_a_moment(site, web, failing_heads):
    web.failures = {"HEAD": [503] * failing_heads, "GET": [503, 429]}
    site.ingest(web.put("/home.csv", site.table([1, 2])))
    assert site.totals() == {"home": 3}
    web.failures["GET"] = [502]
    assert load_config(Path(web.put("/c.toml", "seed = 7"))).seed == 7


@pytest.mark.parametrize(
    ("status", "requests", "words"),
    [
        (503, 3, "(the server answered 503 Service Unavailable). It was tried 3 times."),
        (403, 1, "(the server answered 403 Forbidden). Check the address"),
        (404, 1, "No such object"),
    ],
)
def test_a_refusal_gives_the_servers_answer(site, web, status, requests, words):
    web.failures = {"HEAD": [status] * 9, "GET": [status] * 9}
    (report,) = site.ingest(web.put("/home.csv?password=hush", site.table([1, 2])))
    assert words in report.message and "hush" not in str(report)
    assert len(web.failures["GET"]) == 9 - requests


def test_a_transfer_that_is_cut_short_or_stalls_is_refused(site, web, monkeypatch):
    address = web.put("/home.csv", site.table([1, 2]))
    web.missing_bytes = 10
    assert "transfer broke" in site.ingest(address)[0].message
    web.missing_bytes = 0
    web.released.clear()
    monkeypatch.setattr(remote, "SILENCE_S", 0.2)
    assert "Timeout" in site.ingest(address)[0].message
    assert site.totals() == {}
