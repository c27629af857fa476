# Deployments for a Prefect server and a process worker. docs/desk.md has the steps:
#
#   prefect work-pool create ordervar --type process
#   prefect deploy --all
#   prefect worker start --pool ordervar
#
# `study` is a preset or a study file. Runs start in the folder that you deploy from, so that is
# where relative paths lead, and where ./.ordervar is unless the worker has ORDERVAR_HOME.
name: ordervar

deployments:
  - name: quarterly-update
    description: Publish a new forecast if the data have changed.
    entrypoint: ordervar.flows.forecast.forecast
    parameters:
      study: us-quarterly
    # A quarter's GDP first comes out about four weeks after its end, and FRED-QD follows on no
    # fixed day. So look each weekday evening in St. Louis: unchanged data fit nothing.
    schedules:
      - cron: "0 18 * * 1-5"
        timezone: America/Chicago
    work_pool:
      name: ordervar

  - name: monthly-nowcast
    description: Publish a new nowcast, with its news, if the data have changed.
    entrypoint: ordervar.flows.forecast.forecast
    parameters:
      study: us-nowcast
    # FRED-MD and FRED-QD come out monthly, on no fixed day.
    schedules:
      - cron: "0 18 * * 1-5"
        timezone: America/Chicago
        active: false  # make it true to nowcast as well
    work_pool:
      name: ordervar

  - name: backtest
    description: Fit at every origin, score and rank. Stored fits are reused.
    entrypoint: ordervar.flows.backtest.backtest
    parameters:
      study: wu-koop
    work_pool:
      name: ordervar

  - name: sweep
    description: Backtest the grid in the study's [sweep] table.
    entrypoint: ordervar.flows.sweep.sweep
    parameters:
      study: demo  # replace it with a study that has a [sweep] table
    work_pool:
      name: ordervar

  - name: select
    description: Select the predictors of one regression. Give `file` and `target` with each run.
    entrypoint: ordervar.flows.select.select
    work_pool:
      name: ordervar

  - name: scenario
    description: Publish a trial scenario, or withdraw one. Give `action` and `name` with each run.
    entrypoint: ordervar.flows.scenario.scenario
    work_pool:
      name: ordervar

  - name: shocks
    description: Identify the study's shocks and trace their effects. Stored fits are reused.
    entrypoint: ordervar.flows.shocks.shocks
    parameters:
      study: demo  # replace it with a study that has [[shocks]] tables
    work_pool:
      name: ordervar
