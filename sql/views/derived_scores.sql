-- A backtest's record on its derived series. They stay out of `scores`, where they would count their
-- inputs twice.
CREATE OR REPLACE VIEW derived_scores AS
SELECT run_id, series, horizon, model,
    count(*) AS count,
    avg(actual - mean ORDER BY origin) AS mean_error,
    sqrt(avg((actual - mean) * (actual - mean) ORDER BY origin)) AS rmsfe,
    avg(log_score ORDER BY origin) AS alpl,
    avg(crps ORDER BY origin) AS crps,
    avg((actual BETWEEN q16 AND q84)::INTEGER) AS coverage68,
    avg((actual BETWEEN q05 AND q95)::INTEGER) AS coverage90
FROM derived_forecasts
WHERE actual IS NOT NULL
GROUP BY run_id, series, horizon, model;
