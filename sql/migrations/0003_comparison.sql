-- Scores on the targets that all compared models forecast. `benchmark` is the study's, or an
-- outside forecaster. `period` is 'all' or a sub-period; the series '(all)' is their average.
CREATE TABLE comparison (
    run_id INTEGER NOT NULL,
    benchmark VARCHAR NOT NULL,
    period VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,     -- alpl, crps, rmsfe or joint
    series VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    count INTEGER NOT NULL,
    score DOUBLE,
    gain DOUBLE,                  -- positive favours the model
    gain_mcse DOUBLE,
    dm_statistic DOUBLE,
    dm_pvalue DOUBLE,
    top_target VARCHAR,           -- the target that adds most to the gain or loss,
    top_share DOUBLE,             -- and its share of it
    one_period BOOLEAN,
    within_mc_error BOOLEAN,
    mcs_pvalue DOUBLE,
    in_confidence_set BOOLEAN,
    bootstrap_rank INTEGER,       -- the model's block in the credible ranking: 1 is best
    bootstrap_probability DOUBLE
);

CREATE TABLE calibration (
    run_id INTEGER NOT NULL,
    period VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    count INTEGER NOT NULL,
    coverage_68 DOUBLE,
    coverage_90 DOUBLE,
    below_05 DOUBLE,
    above_95 DOUBLE,
    pit_mean DOUBLE,
    pit_distance DOUBLE
);

-- Over the series that every model of the run forecasts.
CREATE TABLE joint_scores (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    log_score DOUBLE,
    log_score_mcse DOUBLE,
    log_score_bias DOUBLE,
    effective_draws DOUBLE
);

CREATE TABLE pool_forecasts (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,       -- equal-pool or score-pool
    origin VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    mean DOUBLE,
    sd DOUBLE,
    actual DOUBLE,
    log_score DOUBLE,
    crps DOUBLE,
    pit DOUBLE,
    log_score_mcse DOUBLE,
    mean_mcse DOUBLE
);

CREATE TABLE pool_weights (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    weight DOUBLE NOT NULL
);

-- In the study's units. Without an sd there is no density to score.
CREATE TABLE outside_forecasts (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    mean DOUBLE NOT NULL,
    sd DOUBLE,
    actual DOUBLE,
    log_score DOUBLE,
    crps DOUBLE,
    pit DOUBLE
);

CREATE TABLE outside_sources (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    checksum VARCHAR NOT NULL,
    note VARCHAR NOT NULL
);
