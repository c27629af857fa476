-- An origin counts once, by its first edition, so that publishing again cannot improve the record.
CREATE OR REPLACE VIEW track_scores AS
WITH first_editions AS (
    SELECT * FROM track_record
    QUALIFY edition = min(edition) OVER (PARTITION BY run_id, model, series, origin, target)
)
SELECT run_id, model, series, horizon, transform,
    count(*) AS count,
    avg(error ORDER BY origin) AS mean_error,
    sqrt(avg(error * error ORDER BY origin)) AS rmsfe,
    avg(log_score ORDER BY origin) AS alpl,
    avg(crps ORDER BY origin) AS crps,
    avg((actual BETWEEN q16 AND q84)::INTEGER) AS coverage68,
    avg((actual BETWEEN q05 AND q95)::INTEGER) AS coverage90
FROM first_editions
GROUP BY run_id, model, series, horizon, transform;
