"""Numbers with known error: expressions, integrals, matrix exponentials, inversion."""
