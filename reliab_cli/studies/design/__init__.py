"""The `design` study: the value that meets a target, the least cost, and the remaining life."""
