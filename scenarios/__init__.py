"""The front door: scenario files, records, studies, reports and the command line."""
