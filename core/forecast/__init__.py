"""The forecast that every model gives, what is done to it, and what is read from it."""
