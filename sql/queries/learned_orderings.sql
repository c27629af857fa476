SELECT DISTINCT model FROM ordering WHERE run_id = $run_id;
