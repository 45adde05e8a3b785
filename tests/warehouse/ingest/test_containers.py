"""Archives, Green Button XML, and the limits on what a file may ask for."""

import gzip
import io
import tarfile
import zipfile
from datetime import datetime

import pytest
import xlsxwriter


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def test_members_are_read_one_by_one_and_never_written_by_name(site):
    text = site.table([1, 2]).encode()
    inner = zipped(
        {"../../b.csv": text, "bad.csv": "time,usage\n2024-01-15 00:00,1", "__MACOSX/._b.csv": "x"}
    )
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as tar:
        for name, data in {f"{site.folder}/a.csv.gz": gzip.compress(text), "in.zip": inner}.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
        link = tarfile.TarInfo("link.csv")
        link.type, link.linkname = tarfile.SYMTYPE, str(site.write(text, "private.csv"))
        tar.addfile(link)
    path = site.write(content.getvalue(), "all.tgz")
    for read in ("ingested", "unchanged"):
        assert [report.status for report in site.ingest(path)] == [read, read, "refused"]
    assert site.store.households()["household_id"].to_list() == ["a", "b"]
    assert [file.name for file in site.folder.parent.glob(f"{site.folder.name}/**/*.csv*")] == [
        "private.csv"
    ]


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda data: zipped({"a.csv": data}), lambda data: b"PAR1" + data]
)
def test_a_download_that_was_cut_short_gives_no_readings(site, pack):
    content = pack(site.table(range(3000)).encode())
    assert "cut short" in site.refusal(content[: len(content) // 2], "part.bin")


def test_limits(site, monkeypatch):
    monkeypatch.setattr("warehouse.readers.refusal.ALWAYS_UNPACKED_BYTES", 1 << 20)
    swollen = b"time,kWh\n" + b"2024-01-15 00:00,1\n" * 200_000
    assert "200 times its size" in site.refusal(gzip.compress(swollen), "a.gz")
    assert "200 times its size" in site.refusal(zipped({"a.csv": swollen}), "a.zip")
    assert "limit of 8 MB" in site.refusal(b"time,kWh\n" + b"1" * (9 << 20))
    assert "limit of 100,000" in site.refusal("time" + ",m" * 100_000 + "\n2024-01-15,1\n")
    sparse = "time" + ",m" * 5000 + "\n2024-01-15" + ",1" * 5000 + "\n2024-01-16" * 9000
    assert "far fewer fields" in site.refusal(sparse, layout="long", value_columns="#2", unit="kWh")
    nested = site.table([1, 2])
    for _ in range(4):
        nested = zipped({"inner.zip": nested})
    assert "3 deep" in site.refusal(nested, "a.zip")


def test_one_far_cell_does_not_take_all_the_memory(site):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "time")
        sheet.write(1_000_000, 16_000, 1)
    assert "limit of 50,000,000 cells" in site.refusal(content.getvalue(), "a.xlsx")


def entry(address, body, related=()):
    links = "".join(f'<link rel="related" href="{each}"/>' for each in related)
    return f'<entry><link rel="self" href="{address}"/>{links}<content>{body}</content></entry>'


def point(number, kind=0):
    category = f"<e:ServiceCategory><e:kind>{kind}</e:kind></e:ServiceCategory>"
    return entry(f"P/{number}", f"<e:UsagePoint>{category}</e:UsagePoint>")


def series(number, name, values, seconds=3600, quality="", **fields):
    """A meter reading, its block and its type, with the type last."""
    fields = "".join(f"<e:{k}>{v}</e:{k}>" for k, v in {"uom": 72, **fields}.items())
    readings = "".join(
        f"<e:IntervalReading>{quality}<e:timePeriod><e:duration>{seconds}</e:duration><e:start>"
        f"{1705276800 + seconds * n}</e:start></e:timePeriod><e:value>{value}</e:value>"
        "</e:IntervalReading>"
        for n, value in enumerate(values)
    )
    address = f"P/{number}/M/{name}"
    return (
        entry(address, "<e:MeterReading/>", [f"T/{name}"])
        + entry(f"{address}/B/1", f"<e:IntervalBlock>{readings}</e:IntervalBlock>")
        + entry(f"T/{name}", f"<e:ReadingType>{fields}</e:ReadingType>")
    )


def feed(*entries):
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{"".join(entries)}</feed>'


def test_green_button_nets_export_and_leaves_out_gas_and_daily_totals(site):
    text = feed(
        point(1),
        series(1, "in", [2_000_000, 3_000_000], powerOfTenMultiplier=-3, flowDirection=1),
        series(1, "out", [5, 0], powerOfTenMultiplier=2, flowDirection=19),
        series(1, "day", [5000], 86400),
        point(2, kind=1),
        series(2, "gas", [7, 7], uom=169),
    )
    readings = site.read(text, "home.xml", timezone=None)
    assert readings.select("household_id", "start_utc", "kwh", "export_kwh").rows() == [
        ("home", datetime(2024, 1, 15, 0), 1.5, 0.5),
        ("home", datetime(2024, 1, 15, 1), 3, 0),
    ]
    assert site.issues() == {"other_quantity": 2, "too_coarse": 1}


def test_green_button_with_two_homes_in_watts_and_estimated(site):
    estimated = "<e:ReadingQuality><e:quality>8</e:quality></e:ReadingQuality>"
    text = feed(
        point(1),
        series(1, "a", [2000], 900, uom=38),
        point(2),
        series(2, "b", [300], quality=estimated),
    )
    readings = site.read(text.encode("utf-16"), "x.xml").select("household_id", "kwh", "quality")
    assert readings.rows() == [("x-1", 0.5, "ok"), ("x-2", 0.3, "estimated")]


def test_xml_entities_are_refused_and_so_is_half_a_feed(site):
    text = feed(point(1), series(1, "a", ["&v;"]))
    secret = site.write("123", "secret.txt")
    for definition in ('"5"', f'SYSTEM "{secret.as_uri()}"'):
        assert "entities" in site.refusal(
            f"<!DOCTYPE feed [<!ENTITY v {definition}>]>{text}", "a.xml"
        )
    assert "well-formed" in site.refusal(feed(point(1), series(1, "a", [1, 2]))[:-30], "a.xml")
