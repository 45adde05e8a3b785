"""Files into the store: each is read whole or refused whole, and an unchanged one is skipped."""

from warehouse.ingest.entry import (
    ingest_events,
    ingest_exclusions,
    ingest_meters,
    ingest_participants,
    ingest_weather,
)
from warehouse.ingest.report import FileReport
from warehouse.ingest.revising import AS_USUAL, Revising
from warehouse.ingest.sharing import Map
from warehouse.ingest.stored_files import ingest_changed, stored_file_notes

__all__ = [
    "AS_USUAL",
    "FileReport",
    "Map",
    "Revising",
    "ingest_changed",
    "ingest_events",
    "ingest_exclusions",
    "ingest_meters",
    "ingest_participants",
    "ingest_weather",
    "stored_file_notes",
]
