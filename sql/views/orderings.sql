-- How each series moves through the ordering from one origin to the next.
CREATE OR REPLACE VIEW ordering_summary AS
WITH positions AS (
    SELECT run_id, model, origin, series,
        sum(position * probability ORDER BY position) AS mean_position,
        first(position ORDER BY probability DESC, position) AS modal_position,
        max(probability) AS modal_probability
    FROM ordering
    GROUP BY run_id, model, origin, series
)
SELECT positions.*, ordering_ranking.block
FROM positions LEFT JOIN ordering_ranking USING (run_id, model, origin, series);

-- Each origin's credible ranking in bar notation, earliest first: "A, B | C".
CREATE OR REPLACE VIEW ordering_bars AS
WITH blocks AS (
    SELECT run_id, model, origin, block, level, probability,
        string_agg(series, ', ' ORDER BY series) AS members
    FROM ordering_ranking
    GROUP BY ALL
)
SELECT run_id, model, origin,
    CASE WHEN count(*) > 1 THEN string_agg(members, ' | ' ORDER BY block) ELSE 'inconclusive' END
        AS ranking,
    count(*) - 1 AS bars,
    level,
    probability
FROM blocks
GROUP BY run_id, model, origin, level, probability;
