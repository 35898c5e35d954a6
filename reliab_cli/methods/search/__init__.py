"""Finding failure regions: wide probes, design points and subset levels."""
