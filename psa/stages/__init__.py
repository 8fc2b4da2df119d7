"""A module for each analysis. Each has a `STAGE`, which `psa.pipeline.registry` collects."""
