"""The report of one run: its findings in words, its figures and its page."""
