"""Files of coefficients, in the formats that other tools read and write."""
