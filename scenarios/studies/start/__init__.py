"""Starting on a dam of one's own: a first scenario, and its check."""
