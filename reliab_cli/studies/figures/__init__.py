"""Each file turns an estimate into one part of a result, in the user's units."""
