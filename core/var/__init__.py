"""What a draw of a Gaussian VAR implies."""
