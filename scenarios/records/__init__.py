"""Time series and tables, read from files as agencies and spreadsheets save them."""

from scenarios.records.files.text import read_text
from scenarios.records.reader import read_record
from scenarios.records.record import Gap, Record
from scenarios.records.table import Table, read_table

__all__ = ["Gap", "Record", "Table", "read_record", "read_table", "read_text"]
