"""Times to an event: the curves, and the estimates that come from them."""
