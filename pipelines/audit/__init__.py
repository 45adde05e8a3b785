"""The stages of an audit, as plain functions: ingest, fit, solve and publish."""
