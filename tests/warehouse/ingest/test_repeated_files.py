"""Files that come again, under any path, and files that disagree."""

import os
import shutil
from functools import partial

from warehouse.ingest import (
    Revising,
    discovery,
    file_reading,
    ingest_events,
    ingest_meters,
    ingest_weather,
)

LONG = {"header": "meter,time,kWh", "before": "m1,"}
preferring = partial(ingest_meters, revising=Revising(prefers_files=True))
adding_events = partial(ingest_events, revising=Revising(adds_events=True))


def kwh(site):
    return site.readings()["kwh"].to_list()


def corrected(site):
    """A correction that comes later, and sorts earlier, than the file that it corrects."""
    site.read(site.table([1, 2, 3], **LONG), "week.csv")
    site.read(site.table([1, 9], **LONG), "fix.csv")
    return shutil.copytree(site.folder / "in", site.folder / "copy")


def test_a_copy_of_the_drop_folder_changes_nothing_and_is_not_read_twice(site):
    copy = corrected(site)
    version = site.store.version
    fix, week = site.ingest(copy)
    assert (fix.status, week.status) == ("unchanged", "unchanged")
    assert "--prefer" in week.examples["assumed"] and not fix.examples
    assert kwh(site) == [1, 9, 3] and site.store.version == version
    assert [(r.status, r.examples) for r in site.ingest(copy)] == [("unchanged", {})] * 2


def test_a_moved_folder_with_new_settings_keeps_each_files_place(site):
    site.ingest(corrected(site), multiplier=2)
    assert kwh(site) == [2, 18, 6]


def test_old_content_at_its_old_path_changes_nothing_until_it_is_preferred(site):
    site.read(site.table([1, 2, 3], **LONG))
    site.read(site.table([1, 9, 3], **LONG))
    path = site.write(site.table([1, 2, 3], **LONG))
    assert site.ingest(path)[0].status == "unchanged" and kwh(site) == [1, 9, 3]
    site.ingest(path, using=preferring)
    assert kwh(site) == [1, 2, 3]
    site.ingest(site.write(site.table([1, 9, 3], **LONG), "again.csv"), path)
    assert kwh(site) == [1, 2, 3]


def test_the_same_content_under_another_homes_name_is_that_home(site):
    site.read(site.table([1, 2]), "a.csv")
    assert site.read(site.table([1, 2]), "b.csv")["household_id"].to_list() == list("aabb")


def test_of_files_that_disagree_the_winner_is_named_and_can_be_overruled(site):
    first = site.write(site.table([1, 2, 3], **LONG), "a.csv")
    site.write(site.table([1, 8, 9], **LONG), "b.csv")
    site.write(site.table([9, 4], "2024-01-15 02:00", **LONG), "c.csv")
    a, b, c = site.ingest(site.folder / "in")
    assert f"with {first}, and differs in 2 of" in b.examples["assumed"]
    assert "assumed" not in a.examples and "assumed" not in c.examples
    site.ingest(first, using=preferring)
    site.ingest(site.folder / "in")
    assert kwh(site) == [1, 2, 3, 4]


def test_a_copy_of_old_weather_changes_nothing(site):
    for name, value in (("week.csv", 1), ("fix.csv", 5)):
        text = site.table([value, 2], header="time,temperature_c")
        site.ingest(site.write(text, name), using=ingest_weather)
    site.ingest(shutil.copytree(site.folder / "in", site.folder / "copy"), using=ingest_weather)
    assert site.store.weather()["temperature_c"].to_list() == [5, 2]


def test_a_large_file_is_opened_only_if_it_may_have_changed(site, monkeypatch):
    monkeypatch.setattr(discovery, "LEAST_VERSIONED_BYTES", 0)
    monkeypatch.setattr(discovery, "LEAST_VERSIONED_AGE_S", 0)
    site.read(site.table([1, 2, 3]))
    path = site.folder / "in" / "home.csv"
    if os.name != "nt":
        with monkeypatch.context() as patch:
            patch.delattr(file_reading, "file_hash")
            assert site.ingest(path)[0].status == "unchanged"
    before = path.stat()
    site.write(site.table([1, 2, 4]))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    site.ingest(path)
    assert kwh(site) == [1, 2, 4]


def test_added_logs_keep_earlier_events_and_correct_those_that_they_overlap(site):
    def add(name, *rows):
        path = site.write("\n".join(["date,start,end,price", *rows]), name)
        site.ingest(path, using=adding_events)
        events = site.store.events().select("event_date", "start_minute", "rebate_price")
        return [(day.day, start // 60, price) for day, start, price in events.rows()]

    first = ("2024-07-01,17:00,19:00,1", "2024-07-02,17:00,19:00,1")
    add("week.csv", *first)
    later = add("week.csv", "2024-07-02,08:00,09:00,2", "2024-07-09,17:00,19:00,2")
    assert later == [(1, 17, 1), (2, 8, 2), (2, 17, 1), (9, 17, 2)]
    fixed = add("fix.csv", "2024-07-01,17:00,19:00,3", "2024-07-02,18:00,20:00,1")
    assert fixed == [(1, 17, 3), (2, 8, 2), (2, 18, 1), (9, 17, 2)]
    assert add("copy.csv", *first) == fixed
