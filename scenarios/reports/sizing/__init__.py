"""The figures and pages of `storage`, `yield` and `rrv`."""
