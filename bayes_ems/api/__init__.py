"""The public classes and verbs, and the tasks that they share out to Dask."""
