"""A feed's resources, streamed, with XML entities and outside references forbidden."""

import codecs
import io
import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, iterparse

from warehouse.readers.cells.stamps import LAST_SECOND
from warehouse.readers.files.archives import Content
from warehouse.readers.files.delimited import encoding_of
from warehouse.readers.findings import Findings
from warehouse.readers.refusal import OtherContent, Refusal, shown
from warehouse.readers.rows import Mark
from warehouse.readers.unreadable import refuse_if_many

KINDS = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock", "LocalTimeParameters")
# QualityOfReading: edited by hand, estimated in two ways, projected, normalised for weather.
QUALITY_MARKS = dict.fromkeys(("7", "8", "9", "12", "15"), Mark.ESTIMATED)
QUALITY_MARKS["10"] = Mark.QUESTIONABLE
NO_QUALITY = -1
FIRST_RESOURCE = re.compile(rf"(?<![^/])(\w*Customer|User|Subscription|{'|'.join(KINDS)})/")


@dataclass(eq=False)
class Resource:
    """One element of a feed, such as a UsagePoint or an IntervalBlock, with its entry's links.

    A block's `readings` has four numbers for each reading: its start (NaN if unsaid), its length,
    its value and its marks.
    """

    position: int
    fields: dict[str, str]
    readings: "array[float]"
    links: dict[str, list[str]] = field(default_factory=dict)
    entry_id: str = ""

    @property
    def address(self) -> str:
        return next(iter(self.links.get("self", [])), "")


Feed = dict[str, list[Resource]]


class _Blocks(io.RawIOBase):
    """Blocks of bytes as a file for the XML parser, without any leading mark or spaces."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._is_first = True

    def read(self, size: int = -1) -> bytes:
        block = next(self._blocks, b"")
        if self._is_first:
            block = block.removeprefix(codecs.BOM_UTF8).lstrip()
            self._is_first = False
        return block


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _fields(element: Element) -> dict[str, str]:
    return {_tag(child): (child.text or "").strip() for child in element.iter()}


def _address(link: Element) -> str:
    """A link's address without the server's part, as a feed may mix whole and relative links."""
    address = re.sub(r"^(.*/resource/|\w+://[^/]*)", "", link.get("href", "").strip()).strip("/")
    first = FIRST_RESOURCE.search(address)
    return address[first.start() :] if first else address


def seconds_of(text: str) -> float:
    """A feed's time as Unix seconds, though it may count milliseconds; or raise ValueError."""
    start = float(text)
    start /= 1000 if start > 1e11 else 1
    if not 0 < start < LAST_SECOND:
        raise ValueError
    return start


def _reading(element: Element, number: int, findings: Findings) -> tuple[float, ...]:
    fields = _fields(element)
    marks = NO_QUALITY
    if "quality" in fields:
        qualities = ((c.text or "").strip() for c in element.iter() if _tag(c) == "quality")
        marks = sum({QUALITY_MARKS.get(quality, 0) for quality in qualities})
    try:
        start = seconds_of(fields["start"]) if "start" in fields else math.nan
        length = float(fields.get("duration") or 0)
        if not 0 <= length < 2**30:
            raise ValueError
    except ValueError:
        example = f"{shown(fields.get('start', ''))} in IntervalReading {number:,}"
        findings.add("unreadable_row", 1, example=example)
        return ()
    try:
        return start, length, float(fields.get("value") or "nan"), marks
    except ValueError:
        example = f"{shown(fields['value'])} in IntervalReading {number:,}"
        findings.add("unreadable_value", 1, example=example)
        return start, length, math.nan, Mark.ERROR


def _parse(content: Content, findings: Findings) -> Feed:
    feed: Feed = {kind: [] for kind in KINDS}
    in_entry: list[Resource] = []  # Some files put every resource in one entry.
    readings = array("d")
    count = 0
    source: Any = _Blocks(content.blocks())
    # All that is read is ASCII, so a name in some code page need not stop the file.
    is_wide = (encoding_of(content.start()) or "").startswith("utf-16")
    parser = DefusedXMLParser(target=TreeBuilder(), encoding=None if is_wide else "iso-8859-1")
    for position, (_, element) in enumerate(iterparse(source, parser=parser)):
        tag = _tag(element)
        if tag == "IntervalReading":
            count += 1
            readings.extend(_reading(element, count, findings))
        elif tag in feed:
            in_entry.append(Resource(position, _fields(element), readings))
            feed[tag].append(in_entry[-1])
            readings = array("d")
        elif tag == "entry":
            _link(in_entry, element)
            in_entry = []
        else:
            continue
        element.clear()
    refuse_if_many(findings, count, count)
    return feed


def _link(resources: list[Resource], entry: Element) -> None:
    """Give resources the links and id of their entry's own children, not those of the feed."""
    for resource in resources:
        for child in entry:
            if _tag(child) == "link" and _address(child):
                resource.links.setdefault(child.get("rel", ""), []).append(_address(child))
            elif _tag(child) == "id":
                resource.entry_id = (child.text or "").strip()


def read_feed(content: Content, findings: Findings) -> Feed:
    """Parse a feed into its resources of each kind, in the file's order; or raise Refusal."""
    try:
        return _parse(content, findings)
    except DefusedXmlException:
        raise Refusal(
            "It declares XML entities, which are unsafe and no part of Green Button. "
            "Download it again."
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        kind = OtherContent if b"<html" in content.start().lower() else Refusal
        problem = f"It is not well-formed Green Button XML ({error}). Download it again."
        raise kind(problem) from None
