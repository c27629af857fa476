"""Variable selection for one regression: SSVS and the evidence search."""
