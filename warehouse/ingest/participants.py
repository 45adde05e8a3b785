"""Participants files into the store."""

import unicodedata
from collections.abc import Sequence
from typing import Any

from warehouse.ingest.discovery import InputFile
from warehouse.ingest.file_reading import FileOutcome
from warehouse.ingest.transaction import Transaction, table_frame
from warehouse.options import SourceOptions
from warehouse.readers.cells.text import label_key
from warehouse.readers.files.archives import Content
from warehouse.readers.files.formats import read_tables
from warehouse.readers.findings import Findings
from warehouse.readers.participants import Participant, read_participants
from warehouse.readers.refusal import joined, shown


def _spell_labels_alike(lists: list[FileOutcome[list[Participant]]]) -> None:
    """Give `North` and `north` the spelling that comes first, so that they are one portfolio."""
    names: dict[str, str] = {}
    values: dict[tuple[str, str], str] = {}
    for outcome in lists:
        respelled = {}
        homes = outcome.payload or []
        for place, home in enumerate(homes):
            labels = []
            for name, value in home.labels:
                composed = unicodedata.normalize("NFC", value)
                first_name = names.setdefault(label_key(name), name)
                first_value = values.setdefault((first_name, label_key(value)), composed)
                labels.append((first_name, first_value))
                if composed != first_value:
                    respelled[value] = f"{shown(value)} as {shown(first_value)}"
            homes[place] = home._replace(labels=tuple(labels))
        if respelled:
            outcome.findings.assume(
                "Labels that differ only in letter case, spacing or Unicode form were read as one: "
                f"{joined(list(respelled.values()))}."
            )


def replace_participants(
    changes: Transaction, files: list[InputFile]
) -> Sequence[FileOutcome[Any]]:
    """Make these files the store's participants. For a home in two files, the later file counts.

    If a file is refused, the earlier list stays as it was: half a list would enrol the other half.
    """

    def read(content: Content, options: SourceOptions, findings: Findings) -> list[Participant]:
        sheets = read_tables(content, options, findings, read_participants, changes.scratch)
        return [home for sheet in sheets for home in sheet]

    outcomes = changes.read_together(read, files)
    lists = [outcome for outcome in outcomes if outcome.payload is not None]
    if any(outcome.status == "refused" for outcome in outcomes):
        for outcome in lists:
            outcome.status = "skipped"
            outcome.message = "Another of the lists was refused."
    elif lists:
        _spell_labels_alike(lists)
        changes.register_whole(lists)
        changes.keep_only(lists)
        homes = {home.household_id: home for each in lists for home in each.payload or ()}
        rows = [
            (name, home.is_participant, home.enrolled_from, home.enrolled_until, home.station)
            for name, home in homes.items()
        ]
        labels = [(name, *label) for name, home in homes.items() for label in home.labels]
        changes.replace_input("participants", table_frame("participants", sorted(rows)))
        changes.replace_input(
            "participant_labels", table_frame("participant_labels", sorted(labels))
        )
    changes.finish(outcomes)
    return outcomes
