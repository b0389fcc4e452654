"""Sets of sites on a sphere, and their geometry."""
