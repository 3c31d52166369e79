"""Sizing a reservoir from a record or a saved run: storage, yield and failures, in m³."""
