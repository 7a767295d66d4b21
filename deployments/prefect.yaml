# varflow's deployments for a Prefect work pool, in place of `varflow serve`.
# Copy this file, edit the three marked values, and from its folder run:
#
#   export DO_NOT_TRACK=1 PREFECT_API_URL=http://your-server:4200/api
#   prefect worker start --pool varflow --type process --run-once
#   prefect --no-prompt deploy --all
#   prefect worker start --pool varflow
#
# The first worker creates the pool, which `deploy` needs, and ends. The second stays.
# varflow must be installed where the worker runs.
name: varflow
pull: []

definitions:
  parameters: &parameters
    config: /srv/varflow/varflow.toml  # edit: absolute, since a worker runs in a temporary folder
  work_pool: &work_pool
    name: varflow
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        OPENBLAS_NUM_THREADS: "1"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
        PREFECT_LOGGING_EXTRA_LOGGERS: varflow
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"

deployments:
  - name: pool
    entrypoint: varflow.flows.risk.daily
    parameters: *parameters
    work_pool: *work_pool
    schedules:
      - cron: "30 18 * * 1-5"       # edit
        timezone: America/New_York  # edit: a run's as-of date is its day in this zone

  - name: pool
    entrypoint: varflow.flows.risk.backfill
    parameters: *parameters
    work_pool: *work_pool

  - name: pool
    entrypoint: varflow.flows.risk.credit
    parameters: *parameters
    work_pool: *work_pool
