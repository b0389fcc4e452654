"""From a table to `Data`: choosing the variable, and keeping the usable and wanted rows."""
