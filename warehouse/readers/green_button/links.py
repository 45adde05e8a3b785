"""Which usage point, reading type and zone each block of readings belongs to."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Iterator

from warehouse.readers.findings import Findings
from warehouse.readers.green_button.feed import Feed, Resource


def _lineage(*resources: Resource | None) -> Iterator[str]:
    """Yield the resources' addresses and the collections above them, nearest first."""
    for resource in filter(None, resources):
        for address in (*resource.links.get("up", []), resource.address):
            while address:
                yield address
                address = address.rpartition("/")[0]


def _before(resources: list[Resource], other: Resource) -> Resource:
    """The last of the resources that precedes `other` in the file, or else the first."""
    return resources[max(bisect(resources, other.position, key=lambda r: r.position) - 1, 0)]


def _are_alike(kind: str, resources: list[Resource]) -> bool:
    """Whether it makes no difference which of these resources a block is given."""
    if kind == "UsagePoint" and len(resources) > 1:
        addresses = {resource.address for resource in resources}
        if len(addresses) > 1 or "" in addresses:
            return False
    return len({tuple(resource.fields.items()) for resource in resources}) == 1


class Links:
    """Finds what each block belongs to: by the entries' links, or else by the file's order."""

    def __init__(self, feed: Feed, findings: Findings) -> None:
        self._feed = feed
        self._findings = findings
        self._index: dict[tuple[str, str], list[Resource]] = defaultdict(list)
        for kind in feed.keys() - {"IntervalBlock"}:
            for resource in feed[kind]:
                for address in {resource.address, *resource.links.get("related", [])} - {""}:
                    self._index[kind, address].append(resource)
        self._are_alike = {kind: _are_alike(kind, found) for kind, found in feed.items()}

    def _linked(self, kind: str, addresses: Iterable[str], near: Resource) -> Resource | None:
        for address in addresses:
            found = self._index.get((kind, address), [])
            own = [resource for resource in found if resource.address == address]
            # A collection that several of them point to singles out none.
            if own or len({resource.address for resource in found}) == 1:
                return _before(own or found, near)
        return None

    def _by_order(self, kind: str, near: Resource) -> Resource | None:
        if not self._feed[kind]:
            return None
        if not self._are_alike[kind]:
            self._findings.assume(
                f"Its links do not say which {kind} some readings have, so each took the one "
                "before it in the file."
            )
        return _before(self._feed[kind], near)

    def meter_reading(self, block: Resource) -> Resource | None:
        return self._linked("MeterReading", _lineage(block), block)

    def usage_point(self, block: Resource) -> Resource | None:
        addresses = _lineage(block, self.meter_reading(block))
        return self._linked("UsagePoint", addresses, block) or self._by_order("UsagePoint", block)

    def reading_type(self, block: Resource) -> Resource | None:
        reading = self.meter_reading(block) or block
        addresses = (*reading.links.get("related", []), reading.address)
        return self._linked("ReadingType", addresses, block) or self._by_order("ReadingType", block)

    def local_time(self, point: Resource | None) -> Resource | None:
        kind = "LocalTimeParameters"
        found = self._feed["LocalTimeParameters"]
        if point is None or len(found) < 2:
            return next(iter(found), None)
        addresses = (*point.links.get("related", []), point.address)
        if linked := self._linked(kind, addresses, point):
            return linked
        if not self._are_alike[kind]:
            self._findings.assume("A usage point has no link to its zone; see timezone.")
        return found[0] if self._are_alike[kind] else None
