"""How work is cut up and where it runs: shards, executors and worker processes."""
