"""The scenario format described for others: to editors, and to readers."""
