"""The ways to perform a run's jobs: threads, Prefect and Dask."""
