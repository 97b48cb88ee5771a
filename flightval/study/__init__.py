"""From a study file to a dask graph to results."""
