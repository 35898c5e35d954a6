"""Do the tests notice when the mathematics is wrong? `make mutate` makes small changes, and counts.

Cosmic Ray makes the changes. Its own runner is not used, because it runs one fixed test command for every
change, and it edits the checkout. (mutmut chooses tests for itself, but cannot change a module's constants.)
"""
