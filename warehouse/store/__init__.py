"""The Parquet store of readings, weather and events."""

from warehouse.store.store import Store

__all__ = ["Store"]
