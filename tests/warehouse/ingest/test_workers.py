"""An ingest gives the same store and reports wherever its work is done."""

import io
import os
import pickle
import zipfile
from dataclasses import replace
from functools import partial

import pytest

from warehouse.ingest import ingest_meters
from warehouse.store import Store


class Elsewhere:
    """A map that shares nothing but the disk with its caller, and leaves some items undone."""

    def __init__(self, leaves=lambda number: False):
        self.leaves, self.done, self.largest = leaves, [], 0

    def __call__(self, work, items):
        for number, item in enumerate(items):
            sent = pickle.dumps((work, item))
            self.largest = max(self.largest, len(sent))
            copy, item = pickle.loads(sent)
            result = None if self.leaves(number) else copy(item)
            self.done += [type(item).__name__] * (result is not None)
            yield pickle.loads(pickle.dumps(result))


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr("warehouse.ingest.file_batches.BATCH_FILES", 1)
    monkeypatch.setattr("warehouse.ingest.merging.BATCH_READINGS", 100)


def contents(store):
    homes = {name: replace(home, part="") for name, home in store.state.households.items()}
    channels = [rows.rows() for rows in store.read_channels(list(homes))]
    tables = [store.read(list(homes)), store.table("sources"), store.table("ingest_issues")]
    return homes, channels, [t.rows() for t in tables], store.state.sources, store.state.refusals


@pytest.mark.parametrize("leaves", [lambda n: False, lambda n: n % 2], ids=["all", "some"])
def test_workers_give_the_same_store_reports_and_refusals(site, day_curves, leaves):
    use, other = (site.table(kwh) for kwh in (day_curves.use, day_curves.other))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("c.csv", use)
        archive.writestr("d.csv", other)
    site.write(packed.getvalue(), "both.zip")
    for name, text in {
        "a.csv": use,
        "b_import.csv": other,
        "b_export.csv": site.table(day_curves.sun),
        "broken.csv": "no,readings\nhere,at all\n",
        "meter_0417.csv": use,
        "meter_2024.csv": other,
    }.items():
        site.write(text, name)
    here, workers = Store(site.folder / "here"), Elsewhere(leaves)

    def ingest_both(**options):
        given = (site.folder / "in", site.folder / "absent.csv")
        reports = site.ingest(*given, using=partial(ingest_meters, workers=workers), **options)
        plain = site.ingest(*given, using=lambda _, *rest: ingest_meters(here, *rest), **options)
        assert reports == plain and contents(site.store) == contents(here)
        assert not list(site.store.root.glob("scratch-*"))
        return {report.status for report in reports}

    assert ingest_both() == {"ingested", "refused"}
    assert {"meter_2024", "b_import"} <= site.totals().keys()
    assert site.store.state.channels and set(workers.done) == {"FileBatch", "MergeGroup"}
    assert ingest_both() == {"unchanged", "refused"}
    site.write(site.table([1.7, 1.8, *day_curves.use[2:]]), "a.csv")
    assert ingest_both() == {"ingested", "unchanged", "refused"} and site.issues()["revised"] == 2
    assert ingest_both(timezone="Europe/Paris") == {"ingested", "refused"}


def test_a_worker_with_another_file_at_the_path_leaves_it(site):
    path = site.write(site.table([1, 2, 3]))

    def with_other_file(work, items):
        path.rename(kept := site.folder / "kept")
        path.write_text(site.table([7, 8, 9]))
        os.utime(path, (0, 0))
        results = list(Elsewhere()(work, items))
        kept.replace(path)
        return results

    site.ingest(path, using=partial(ingest_meters, workers=with_other_file))
    assert site.totals() == {"home": 6}


def test_a_failure_after_workers_have_written_leaves_nothing(site):
    site.read(site.table([1, 2, 3]))
    before = set(site.store.root.iterdir()), contents(site.store)
    (site.store.root / "scratch-of-a-killed-run").mkdir()

    def failing(work, items):
        yield from (workers := Elsewhere())(work, items)
        if "MergeGroup" in workers.done:
            raise OSError("lost")

    with pytest.raises(OSError, match="lost"):
        site.ingest(site.write(site.table([4, 5])), using=partial(ingest_meters, workers=failing))
    assert (set(site.store.root.iterdir()), contents(Store(site.store.root))) == before


def test_what_a_worker_is_sent_does_not_grow_with_the_fleet(new_site, day_curves):
    def largest(homes):
        site, workers = new_site(), Elsewhere()
        for timezone in ("UTC", "Europe/Paris"):
            paths = [site.write(site.table(day_curves.use), f"h{n}.csv") for n in range(homes)]
            site.ingest(*paths, timezone=timezone, using=partial(ingest_meters, workers=workers))
        return workers.largest

    assert largest(20) < largest(2) + 30
