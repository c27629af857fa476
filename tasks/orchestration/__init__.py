"""Prefect: its server, its task runners, and the thin tasks that they run."""
