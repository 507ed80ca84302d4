"""An instance as arrays: what is allowed, apart from what it costs."""
