"""The store's one mutable file: which Parquet files count, and what is in them."""

import copy
import json
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Self, get_args

from warehouse.errors import InputError
from warehouse.store.id_list import IdList

FORMAT = 3
Kind = Literal["meter", "weather", "events", "participants", "exclude"]
KINDS: tuple[Kind, ...] = get_args(Kind)
LISTS_OF_IDS = ("households", "exporting")


@dataclass(frozen=True)
class SealedHistory:
    """A household's older readings, which an ingest of newer ones neither reads nor rewrites.

    Attributes:
        part: The Parquet file that holds them.
        end_s: When the last one ends, in Unix seconds.
        renew_s: Once readings arrive that end after this, the history is sealed afresh.
        readings: How many there are.
        kwh: Their total.
        lengths: Pairs of a length in seconds and the number of readings that have it.
        digest: Their part of the household's digest.
    """

    part: str
    end_s: int
    renew_s: int
    readings: int
    kwh: float
    lengths: list[list[int]]
    digest: int


@dataclass(frozen=True)
class StoredHousehold:
    """What the store records of one household's readings.

    Attributes:
        part: The Parquet file that holds the readings, except any that are `sealed`.
        timezone: The household's zone, if a file or a setting gave one.
        first_s: The start of the first reading, in Unix seconds.
        last_s: The start of the last reading, in Unix seconds.
        readings: How many readings there are.
        kwh: Their total.
        interval_s: Their commonest length.
        digest: A hash that changes when they do.
        sealed: The older ones among them, if those have a file of their own.
    """

    part: str
    timezone: str | None
    first_s: int
    last_s: int
    readings: int
    kwh: float
    interval_s: int
    digest: str
    sealed: SealedHistory | None = None

    def readings_by_part(self) -> dict[str, int]:
        """How many of its readings each file holds, the older file first."""
        if self.sealed is None:
            return {self.part: self.readings}
        older = self.sealed.readings
        return {self.sealed.part: older, self.part: self.readings - older}


@dataclass(frozen=True)
class Source:
    """The store's record of one version of one ingested file.

    `settings` is a hash of the settings that the file was read with, except the zone. It is empty
    if the file must be read again, to give back readings that another file hid. `span_s` is the
    first and last instant of its readings, kept only if the household is named after the file.
    `overwrote` has the ids of the sources whose readings it replaced.

    The fields from `reader_version` on are not in a state of format 1.
    """

    source_id: int
    path: str
    kind: Kind
    content_hash: str
    settings: str
    timezone: str | None
    records: int
    understanding: str
    households: list[str] = field(default_factory=list)
    span_s: list[int] = field(default_factory=list)
    overwrote: list[int] = field(default_factory=list)
    reader_version: int = 1
    origin: str = ""  # The file or object that holds it, if it is a member of an archive.
    overrides: dict[str, Any] | None = None
    error_codes: list[float] = field(default_factory=list)
    metering_points: dict[str, str] = field(default_factory=dict)  # By household.
    exporting: list[str] = field(default_factory=list)  # The households whose export it gives.


@dataclass(frozen=True)
class FileVersion:
    """What one version of an object or a large file gave: its sources, and what was skipped."""

    version: str
    paths: list[str]
    skipped: dict[str, list[str]]  # By path: the reason, and a digest of the settings.


def _household(sealed: dict[str, Any] | None = None, **fields: Any) -> StoredHousehold:
    return StoredHousehold(**fields, sealed=SealedHistory(**sealed) if sealed else None)


@dataclass
class State:
    """The content of the store's `state.json`. Field names are stored, so never rename them.

    Attributes:
        households: Each household's record, by id.
        sources: Each ingested file's record, by source id.
        tables: The Parquet file of each table but the readings.
        digests: A hash of the content of each table of inputs but the readings.
        refusals: Why each file was refused, by its path and origin as JSON.
        quality: A hash of the quality options that the readings were flagged with.
        channels: The file of each household whose channels cannot be had from its net readings.
        objects: What each remote object or large file gave, by kind and path.
        copies: The id of the source whose content was met again at a path, by kind and path.
        revision: How many ingests have changed readings that were already held.
        superseded: The Parquet files of `superseded_readings`, oldest first.
    """

    households: dict[str, StoredHousehold] = field(default_factory=dict)
    sources: dict[int, Source] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    quality: str = ""
    channels: dict[str, str] = field(default_factory=dict)
    objects: dict[str, FileVersion] = field(default_factory=dict)
    copies: dict[str, int] = field(default_factory=dict)
    revision: int = 0
    superseded: list[str] = field(default_factory=list)

    def copy(self) -> Self:
        return type(self)(**{name: copy.copy(value) for name, value in vars(self).items()})

    def current_sources(self, kind: Kind) -> dict[str, Source]:
        """The latest source of this kind at each path, by path."""
        return {s.path: s for _, s in sorted(self.sources.items()) if s.kind == kind}

    def to_bytes(self) -> bytes:
        ids = IdList.of(self.households, *(s.households for s in self.sources.values()))
        sources = [
            vars(source) | {name: ids.as_ranges(getattr(source, name)) for name in LISTS_OF_IDS}
            for source in self.sources.values()
        ]
        content = {**vars(self), "format": FORMAT, "sources": sources, "ids": ids.names}
        return json.dumps(content, default=vars).encode()

    @classmethod
    @lru_cache(1)  # A run opens its store many times, and a large fleet's state is slow to parse.
    def _parsed(cls, path: Path, text: bytes) -> Self:
        content = json.loads(text)
        if content.pop("format") > FORMAT:
            raise InputError(f"{path} was written by a newer draudit. Upgrade to read it.")
        if "ids" in content:  # Before format 3, each source lists its households in full.
            ids = IdList(content.pop("ids"))
            for each in content["sources"]:
                each |= {name: ids.in_ranges(each[name]) for name in LISTS_OF_IDS}
        households = {k: _household(**v) for k, v in content.pop("households").items()}
        sources = {each["source_id"]: Source(**each) for each in content.pop("sources")}
        objects = {k: FileVersion(**v) for k, v in content.pop("objects", {}).items()}
        return cls(households, sources, objects=objects, **content)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Parse a `state.json`. If there is no such file, the state is empty."""
        try:
            return cls._parsed(path, path.read_bytes()).copy()
        except (FileNotFoundError, NotADirectoryError):
            return cls()
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{path} is damaged. Restore the workspace from a copy, or ingest into a new one."
            ) from None
