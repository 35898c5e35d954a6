"""From the text that people write and save to a checked case."""
