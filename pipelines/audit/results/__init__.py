"""From solved cases to a published run."""
