"""Configuration, stages, flows, reports, studies and the command line."""
