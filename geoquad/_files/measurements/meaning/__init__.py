"""What a table's variables mean: position, radius, time and vector frame."""
