"""What takes a forecast and gives another."""
