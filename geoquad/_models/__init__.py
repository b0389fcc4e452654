"""The results of fitting: models, their reports and their grids. There are no solvers here."""
