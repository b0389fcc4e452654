"""Reading measurements: a format gives a table, its meaning is found, and rows are selected."""
