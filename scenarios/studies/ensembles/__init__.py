"""Studies of many replicates: ensembles, what-if comparisons and maintenance priorities."""
