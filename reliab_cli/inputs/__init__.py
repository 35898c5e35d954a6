"""From the files that people write and save to checked values."""
