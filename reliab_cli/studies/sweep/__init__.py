"""Many results at once: over a grid, the rows of a sheet, or several cases."""
