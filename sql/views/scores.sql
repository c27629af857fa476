-- Gains are Chan's: 100 (1 − RMSFE / benchmark's) and 100 (ALPL − benchmark's). They use only the
-- `gain_count` targets that the model and the benchmark both forecast.
-- Means are taken in order of origin, so that the last digit does not depend on the rows' order.
CREATE OR REPLACE VIEW _scores AS
WITH scored AS (
    SELECT run_id, model, series, horizon, origin, target, log_score, crps,
        (actual - mean) * (actual - mean) AS squared_error
    FROM forecasts
    WHERE actual IS NOT NULL
),
paired AS (
    SELECT own.*,
        rival.squared_error AS rival_squared_error,
        own.log_score - rival.log_score AS log_score_lead
    FROM scored AS own
    JOIN runs ON runs.id = own.run_id
    LEFT JOIN scored AS rival
        ON rival.run_id = own.run_id AND rival.model = runs.benchmark
        AND rival.series = own.series AND rival.origin = own.origin AND rival.target = own.target
),
labelled AS (
    SELECT *, NULL::VARCHAR AS period FROM paired
    UNION ALL
    SELECT paired.*, subperiods.period FROM paired JOIN subperiods USING (run_id, target)
)
SELECT run_id, period, model, series, horizon,
    count(*) AS count,
    sqrt(avg(squared_error ORDER BY origin)) AS rmsfe,
    avg(log_score ORDER BY origin) AS alpl,
    avg(crps ORDER BY origin) AS crps,
    100 * (1 - sqrt(
        avg(squared_error ORDER BY origin) FILTER (rival_squared_error IS NOT NULL)
        / nullif(avg(rival_squared_error ORDER BY origin), 0)
    )) AS rmsfe_gain,
    100 * avg(log_score_lead ORDER BY origin) AS alpl_gain,
    count(rival_squared_error) AS gain_count
FROM labelled
GROUP BY run_id, period, model, series, horizon;

CREATE OR REPLACE VIEW scores AS
SELECT * EXCLUDE (period) FROM _scores WHERE period IS NULL;

CREATE OR REPLACE VIEW subperiod_scores AS
SELECT * FROM _scores WHERE period IS NOT NULL;

-- Gains have no units, so they can be averaged over series.
CREATE OR REPLACE VIEW score_summary AS
SELECT run_id, model, horizon,
    count(*) AS series_count,
    min(count) AS count,
    avg(rmsfe_gain ORDER BY series) AS rmsfe_gain,
    avg(alpl_gain ORDER BY series) AS alpl_gain,
    count(*) FILTER (alpl_gain > 0) AS series_better
FROM scores
GROUP BY run_id, model, horizon;
