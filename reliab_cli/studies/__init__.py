"""From checked cases to records: one estimate, or the many behind a sweep, a lifetime or a design."""
