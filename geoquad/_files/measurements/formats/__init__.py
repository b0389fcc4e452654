"""One module a format. Each gives a `Table`, and leaves its meaning open."""
