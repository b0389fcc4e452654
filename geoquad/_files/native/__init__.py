"""geoquad's own netCDF files: one codec for each kind. docs/formats.md describes the layout."""
