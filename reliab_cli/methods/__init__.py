"""The reliability methods. Each is a function from a metered problem and settings to an estimate."""
