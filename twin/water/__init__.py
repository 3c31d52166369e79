"""The water between events: one loop over all components, compiled when that pays."""
