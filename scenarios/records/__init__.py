"""Time series and tables, read from files as agencies and spreadsheets save them."""

from scenarios.records.reader import read_record
from scenarios.records.record import Gap, Record

__all__ = ["Gap", "Record", "read_record"]
