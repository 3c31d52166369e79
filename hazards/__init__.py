"""What strikes a dam, and how hard."""
