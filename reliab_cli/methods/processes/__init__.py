"""The rare-event route for a case with `renewal`. `first_passage.py` gives the method in outline."""
