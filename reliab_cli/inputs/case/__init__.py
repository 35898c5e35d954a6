"""From YAML text to a checked case, with a line number for every fault."""
