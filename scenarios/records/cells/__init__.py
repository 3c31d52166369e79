"""What a cell says: a number, a date, a month, a unit, a word of a heading."""
