"""The figures, words and pages of ensembles, comparisons and maintenance priorities."""
