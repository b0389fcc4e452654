"""What a fit gives: models, their reports and their grids. Nothing here solves anything."""
