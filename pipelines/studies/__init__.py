"""The papers, rerun: one module or folder for each `draudit study NAME`."""
