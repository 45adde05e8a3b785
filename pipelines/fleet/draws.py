"""Random numbers that follow from a household's id, so that they never depend on the fleet."""

from warehouse.hashing import short_hash


def draw_of(household_id: str) -> float:
    """A fixed number from 0 to 1. Sorting by it puts households in a random order."""
    return int(short_hash(household_id, digits=12), 16) / 16**12


def seed_of(household_id: str, run_seed: int) -> int:
    """The seed of all that is drawn for one household in a run, below 2³²."""
    return int(short_hash(f"{run_seed}:{household_id}", digits=8), 16)
