"""The frozen records that studies return, in the user's units. Their fields are the JSON keys."""
