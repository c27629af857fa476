"""Series that are arithmetic on others: spreads, real rates, ratios and totals."""
