"""Where the table lies among the rows, and which of its columns mean what."""
