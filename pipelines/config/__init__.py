"""The TOML configuration: its settings, and reading it with errors that name the fix."""
