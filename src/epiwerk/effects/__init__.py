"""Did it work? Difference-in-differences and synthetic control."""
