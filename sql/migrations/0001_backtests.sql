-- Periods are text, 2021Q3 or 2021-09, which sorts in time order. Key columns come first, because
-- exports sort by their columns from left to right.

CREATE TABLE runs (
    id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,        -- backtest, sweep, forecast or select
    name VARCHAR NOT NULL,
    status VARCHAR NOT NULL,      -- running, completed, partial, failed or interrupted
    message VARCHAR,
    benchmark VARCHAR,
    study VARCHAR NOT NULL,       -- JSON
    version VARCHAR NOT NULL,     -- of ordervar
    started TIMESTAMP NOT NULL,   -- UTC
    finished TIMESTAMP
);

-- Shared by all runs ---------------------------------------------------------------------------

CREATE TABLE raw_inputs (
    checksum VARCHAR NOT NULL,    -- SHA-256 of the content
    content BLOB NOT NULL
);

-- One chain of one model on one window.
CREATE TABLE fits (
    id INTEGER NOT NULL,
    fingerprint VARCHAR NOT NULL,
    series VARCHAR[] NOT NULL,
    origin VARCHAR NOT NULL,
    layout VARCHAR NOT NULL,      -- JSON: each array's type and shape
    bytes BIGINT NOT NULL,
    seconds DOUBLE NOT NULL
);

-- A fit's arrays, with a row for each index of the first axis; a vector is one row.
CREATE TABLE fit_arrays (
    fit_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    draw INTEGER NOT NULL,
    singles FLOAT[],
    doubles DOUBLE[]
);

-- What a run set out to do ---------------------------------------------------------------------

CREATE TABLE inputs (
    run_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    vintage VARCHAR,
    checksum VARCHAR NOT NULL
);

CREATE TABLE series (
    run_id INTEGER NOT NULL,
    position INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    transform VARCHAR NOT NULL
);

CREATE TABLE panel (
    run_id INTEGER NOT NULL,
    period VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    value DOUBLE
);

CREATE TABLE actuals (
    run_id INTEGER NOT NULL,
    period VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    value DOUBLE
);

CREATE TABLE models (
    run_id INTEGER NOT NULL,
    position INTEGER NOT NULL,
    model VARCHAR NOT NULL,       -- the label that its results carry
    name VARCHAR NOT NULL,
    lags INTEGER NOT NULL,
    window_length INTEGER,        -- NULL where the window expands
    series VARCHAR NOT NULL,      -- JSON, as are the rest
    specification VARCHAR NOT NULL,
    settings VARCHAR NOT NULL,
    swept VARCHAR NOT NULL
);

CREATE TABLE estimates (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    chain INTEGER NOT NULL,
    fingerprint VARCHAR NOT NULL
);

CREATE TABLE subperiods (
    run_id INTEGER NOT NULL,
    period VARCHAR NOT NULL,      -- its name
    target VARCHAR NOT NULL
);

-- What got in its way --------------------------------------------------------------------------

CREATE TABLE skipped (
    run_id INTEGER NOT NULL,
    origin VARCHAR NOT NULL,
    reason VARCHAR NOT NULL
);

CREATE TABLE failures (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);

CREATE TABLE notices (
    run_id INTEGER NOT NULL,
    message VARCHAR NOT NULL
);

-- What it found --------------------------------------------------------------------------------

CREATE TABLE forecasts (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    mean DOUBLE,
    sd DOUBLE,
    q05 DOUBLE,
    q16 DOUBLE,
    q50 DOUBLE,
    q84 DOUBLE,
    q95 DOUBLE,
    actual DOUBLE,
    log_score DOUBLE,
    crps DOUBLE,
    pit DOUBLE,
    log_score_mcse DOUBLE,
    mean_mcse DOUBLE
);

CREATE TABLE coefficients (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    equation VARCHAR NOT NULL,
    regressor VARCHAR NOT NULL,
    mean DOUBLE,
    sd DOUBLE,
    inclusion DOUBLE
);

CREATE TABLE diagnostics (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    value DOUBLE
);

CREATE TABLE ordering (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    probability DOUBLE NOT NULL
);

CREATE TABLE precedence (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    chain INTEGER NOT NULL,
    earlier VARCHAR NOT NULL,
    later VARCHAR NOT NULL,
    probability DOUBLE NOT NULL
);

-- Finest credible rankings. `probability` is that of the whole ranking, and one block alone means
-- that the draws are inconclusive.
CREATE TABLE ordering_ranking (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    block INTEGER NOT NULL,       -- 1 comes first in the ordering
    series VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    probability DOUBLE NOT NULL
);

CREATE TABLE effect_ranking (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    equation VARCHAR NOT NULL,
    block INTEGER NOT NULL,       -- 1 has the lowest effects
    regressor VARCHAR NOT NULL,
    effect DOUBLE NOT NULL,       -- the mean coefficient, in standard deviations of both series
    level DOUBLE NOT NULL,
    probability DOUBLE NOT NULL
);
