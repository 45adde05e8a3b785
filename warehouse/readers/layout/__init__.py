"""What a table means: where its header is, and what each column holds."""
