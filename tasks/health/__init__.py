"""How a study's updates are going, and telling people when they go wrong."""
