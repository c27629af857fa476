-- A completed forecast run is an edition of its study. Only scenarios are added to it afterwards.

CREATE TABLE editions (
    run_id INTEGER NOT NULL,
    edition INTEGER NOT NULL,     -- 1 for a study's first forecast
    origin VARCHAR NOT NULL,
    vintage VARCHAR NOT NULL,
    identity VARCHAR NOT NULL     -- a hash of all that decides its numbers
);

-- Present once the report is written and MLflow has the run.
CREATE TABLE _deliveries (
    run_id INTEGER NOT NULL,
    report VARCHAR NOT NULL       -- within the home
);

CREATE TABLE levels (
    run_id INTEGER NOT NULL,
    period VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    level DOUBLE
);

-- From joint paths -----------------------------------------------------------------------------

CREATE TABLE figures (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    figure VARCHAR NOT NULL,
    period VARCHAR NOT NULL,      -- a year for annual-average and annual-growth
    q05 DOUBLE, q16 DOUBLE, q50 DOUBLE, q84 DOUBLE, q95 DOUBLE
);

CREATE TABLE events (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    event VARCHAR NOT NULL,
    period VARCHAR NOT NULL,
    probability DOUBLE,           -- that it holds in this period
    cumulative DOUBLE             -- that it holds in this one or an earlier one listed
);

-- Since earlier editions -----------------------------------------------------------------------

CREATE TABLE notes (
    run_id INTEGER NOT NULL,
    position INTEGER NOT NULL,
    text VARCHAR NOT NULL
);

CREATE TABLE data_changes (
    run_id INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    period VARCHAR NOT NULL,
    change VARCHAR NOT NULL,      -- new, revised or withdrawn
    previous_level DOUBLE,
    level DOUBLE,
    previous_value DOUBLE,        -- transformed
    value DOUBLE
);

CREATE TABLE forecast_changes (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    previous_origin VARCHAR NOT NULL,
    previous_mean DOUBLE,
    mean DOUBLE,
    change DOUBLE,
    previous_sd DOUBLE,
    sd DOUBLE
);

-- Earlier editions' forecasts, as published, against the outcomes known to this run.
CREATE TABLE track_record (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    edition INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    transform VARCHAR NOT NULL,
    mean DOUBLE,
    sd DOUBLE,
    q05 DOUBLE, q16 DOUBLE, q50 DOUBLE, q84 DOUBLE, q95 DOUBLE,
    actual DOUBLE NOT NULL,
    error DOUBLE,                 -- actual − mean
    log_score DOUBLE,
    crps DOUBLE,
    pit DOUBLE
);

-- Scenarios ------------------------------------------------------------------------------------

CREATE TABLE scenarios (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    conditions INTEGER NOT NULL,
    plausibility DOUBLE NOT NULL,
    reweighted BOOLEAN NOT NULL,
    effective_draws DOUBLE NOT NULL,
    draws INTEGER NOT NULL,
    warning VARCHAR,
    checksum VARCHAR NOT NULL     -- of its file, in raw_inputs
);

CREATE TABLE scenario_forecasts (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    given BOOLEAN NOT NULL,
    mean DOUBLE,
    sd DOUBLE,
    q05 DOUBLE, q16 DOUBLE, q50 DOUBLE, q84 DOUBLE, q95 DOUBLE,
    baseline_mean DOUBLE,
    baseline_sd DOUBLE,
    baseline_q05 DOUBLE, baseline_q16 DOUBLE, baseline_q50 DOUBLE,
    baseline_q84 DOUBLE, baseline_q95 DOUBLE
);

CREATE TABLE scenario_figures (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    figure VARCHAR NOT NULL,
    period VARCHAR NOT NULL,
    q05 DOUBLE, q16 DOUBLE, q50 DOUBLE, q84 DOUBLE, q95 DOUBLE,
    baseline_q05 DOUBLE, baseline_q16 DOUBLE, baseline_q50 DOUBLE,
    baseline_q84 DOUBLE, baseline_q95 DOUBLE
);

CREATE TABLE scenario_events (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    event VARCHAR NOT NULL,
    period VARCHAR NOT NULL,
    probability DOUBLE,
    cumulative DOUBLE,
    baseline_probability DOUBLE,
    baseline_cumulative DOUBLE
);
