-- What a sparse SUR finds ----------------------------------------------------------------------

-- The posterior of the number of clusters, the sparse component not counted.
CREATE TABLE clusters (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    block VARCHAR NOT NULL,       -- 'all' is the total over blocks
    clusters INTEGER NOT NULL,
    probability DOUBLE NOT NULL
);

-- Each pair once: the probability that their errors are dependent given all the others.
CREATE TABLE error_graph (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    other VARCHAR NOT NULL,
    probability DOUBLE NOT NULL
);

CREATE TABLE networks (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    lag INTEGER NOT NULL,
    links INTEGER NOT NULL,
    degree DOUBLE NOT NULL,       -- the mean of in-degree plus out-degree
    density DOUBLE NOT NULL,
    path_length DOUBLE            -- the mean over pairs that have a directed path
);

-- A lag of `source` in the equation of `target`, where inclusion is above one half.
CREATE TABLE network_links (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    lag INTEGER NOT NULL,
    source VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    inclusion DOUBLE NOT NULL,
    mean DOUBLE NOT NULL
);

CREATE TABLE network_degrees (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    lag INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    block VARCHAR NOT NULL,
    in_degree INTEGER NOT NULL,
    out_degree INTEGER NOT NULL
);

-- What a run of kind 'select' finds ------------------------------------------------------------

CREATE TABLE selection (
    run_id INTEGER NOT NULL,
    predictor VARCHAR NOT NULL,
    inclusion DOUBLE NOT NULL,
    mean DOUBLE NOT NULL,
    sd DOUBLE NOT NULL,
    bayes_factor DOUBLE           -- NULL for a predictor that must stay in
);

CREATE TABLE selection_models (
    run_id INTEGER NOT NULL,
    rank INTEGER NOT NULL,
    predictors VARCHAR NOT NULL,
    size INTEGER NOT NULL,
    probability DOUBLE NOT NULL,
    log_bayes_factor DOUBLE NOT NULL  -- against the model without predictors
);

CREATE TABLE selection_predictions (
    run_id INTEGER NOT NULL,
    row INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    mean DOUBLE NOT NULL,
    sd DOUBLE NOT NULL,
    q05 DOUBLE NOT NULL,
    q16 DOUBLE NOT NULL,
    q50 DOUBLE NOT NULL,
    q84 DOUBLE NOT NULL,
    q95 DOUBLE NOT NULL,
    extrapolated INTEGER NOT NULL -- how many predictors lie outside the data's range
);

-- The finest credible ranking of the standardised effects. One block alone is inconclusive.
CREATE TABLE selection_ranking (
    run_id INTEGER NOT NULL,
    block INTEGER NOT NULL,       -- 1 has the lowest effects
    item VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    probability DOUBLE NOT NULL
);

CREATE TABLE selection_summary (
    run_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    value VARCHAR NOT NULL
);
