"""Files of measurements: each format becomes a `Table`, and tables become `Data`."""
