"""All use of Dask: blocks of rows as tasks, on threads or on a cluster."""
