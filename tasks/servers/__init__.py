"""What the servers that ordervar starts, Prefect's and MLflow's, have in common."""
