"""The scenario format: from a TOML document to a checked model, and back."""

FORMAT = 1
