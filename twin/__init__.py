"""Running a dam."""
