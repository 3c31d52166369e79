"""The study behind ``damtwin markov``: a chain fitted to a record, and what it says."""
