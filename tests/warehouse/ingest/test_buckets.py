"""Objects in a bucket, on an S3 server that runs on loopback with made-up keys."""

import os
import threading
from pathlib import Path

import pytest

pytest.importorskip("moto")

import fsspec
import s3fs
from moto.moto_server.werkzeug_app import create_backend_app
from moto.s3.models import s3_backends
from werkzeug.serving import WSGIRequestHandler, make_server

from pipelines.config.loading import load_config
from warehouse.addresses import without_secrets
from warehouse.errors import InputError
from warehouse.ingest import ingest_changed, ingest_events
from warehouse.options import IngestOptions, SourceOptions
from warehouse.remote import upload
from warehouse.workspace import Workspace


class Quiet(WSGIRequestHandler):
    def log(self, *_):
        pass


class Bucket:
    """Notes each download, and can break one off half-way."""

    def __init__(self, name):
        self.name, self.downloads, self.breaking = name, [], None
        self._app, self._backend = create_backend_app("s3"), s3_backends["123456789012"]["aws"]
        self._backend.create_bucket(name, "us-east-1")

    def put(self, key, text):
        self._backend.put_object(self.name, key, text.encode())

    def __call__(self, request, respond):
        key = request["PATH_INFO"].removeprefix(f"/{self.name}").lstrip("/")
        is_download = request["REQUEST_METHOD"] == "GET" and key
        self.downloads += [key] * bool(is_download)
        body = b"".join(self._app(request, respond))
        return [body[: len(body) // 2] if is_download and key == self.breaking else body]


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    bucket = Bucket(tmp_path.name.replace("_", "-"))
    server = make_server("127.0.0.1", 0, bucket, threaded=True, request_handler=Quiet)
    threading.Thread(target=server.serve_forever, args=(0.02,)).start()
    endpoint = f"http://127.0.0.1:{server.port}"
    for name in [n for n in os.environ if n.startswith("AWS_") or n.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_ACCESS_KEY_ID": "made-up",
        "AWS_SECRET_ACCESS_KEY": "made-up",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_CONFIG_FILE": str(tmp_path / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
    }.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": endpoint})
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
    yield bucket
    server.shutdown()
    server.server_close()


def test_over_a_thousand_objects_are_listed_and_unchanged_ones_are_not_downloaded(site, bucket):
    """A listing gives 1,000 keys a page. Most are documents here, which cost no time to read."""
    for n in range(1101):
        bucket.put(f"in/h{n:04}.{'pdf' if n % 100 else 'csv'}", site.table([1, 2]))
    bucket.put("in/weather.csv", site.table([20], header="time,temperature_c"))
    bucket.put("inside/other.csv", site.table([1, 2]))
    folder = f"s3://{bucket.name}/in"
    site.ingest(folder)
    assert site.totals() == {f"h{n:04}": 3 for n in range(0, 1101, 100)}
    assert len(bucket.downloads) == 13
    bucket.put("in/h1100.csv", site.table([1, 5]))
    statuses = [report.status for report in site.ingest(folder + "/")]
    assert statuses == ["unchanged"] * 11 + ["ingested", "skipped"]
    assert bucket.downloads[13:] == ["in/h1100.csv"] and site.totals()["h1100"] == 6
    options = IngestOptions(sources=[SourceOptions(match=f"{folder}/h0000.csv", multiplier=2)])
    ingest_changed(site.store, options)
    assert bucket.downloads[14:] == ["in/h0000.csv"] and site.totals()["h0000"] == 6


def test_a_transfer_that_breaks_stores_nothing_of_it_and_is_tried_again(site, bucket):
    for name in ("a", "b"):
        bucket.put(f"{name}.csv", site.table([1] * 100))
    bucket.breaking = "b.csv"
    pattern = f"s3://{bucket.name}/*.csv"
    assert "transfer broke" in site.ingest(pattern)[1].message
    assert site.totals() == {"a": 100} and site.issues() == {"refused": 1}
    bucket.breaking = None
    assert [report.status for report in site.ingest(pattern)] == ["unchanged", "ingested"]
    assert site.totals() == {"a": 100, "b": 100} and site.issues() == {}


def test_other_inputs_and_outputs_at_addresses(site, bucket):
    root = f"s3://{bucket.name}"
    files = [site.write("date\n2024-07-15\n", "log.csv"), site.write("seed = 7", "c.toml")]
    log, config = upload(files, f"{root}/out")
    assert load_config(Path(config)).seed == 7
    statuses = [site.ingest(log, using=ingest_events)[0].status for _ in range(2)]
    assert statuses == ["ingested", "unchanged"] and bucket.downloads.count("out/log.csv") == 1
    assert "No such object" in site.ingest(f"{root}/nothing")[0].message
    with pytest.raises(InputError, match="must be on a disk"):
        Workspace(Path(f"{root}/workspace"))


@pytest.mark.parametrize("given", ["in/b", "in/b/", "in", "in/*", "in/b/*.csv", "**/*.csv"])
def test_an_empty_object_does_not_hide_the_folder_of_its_name(site, bucket, given):
    bucket.put("in/b", "")
    bucket.put("in/b/home.csv", site.table([1, 2]))
    assert [report.status for report in site.ingest(f"s3://{bucket.name}/{given}")] == ["ingested"]
    assert site.totals() == {"home": 3}


def test_a_slash_chooses_between_an_object_and_a_folder(site, bucket):
    for key in ("b", "b/home.csv"):
        bucket.put(key, site.table([1, 2]))
    bucket.put("empty.csv", "")
    for given, households in (("b", ("b",)), ("b/", ("home",))):
        (report,) = site.ingest(f"s3://{bucket.name}/{given}")
        assert report.households == households
    assert "empty" in site.ingest(f"s3://{bucket.name}/empty.csv")[0].message


def test_an_unknown_protocol_is_refused_and_secrets_are_not_kept(site):
    assert "cannot be listed" in site.ingest("nosuch://bucket/a.csv")[0].message
    assert without_secrets("sftp://me:secret@host/a.csv") == "sftp://me@host/a.csv"
    assert without_secrets("https://host/a.csv?signature=1") == "https://host/a.csv"
