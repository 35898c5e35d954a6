"""Numbers with units, and the dimensions of formulas."""
