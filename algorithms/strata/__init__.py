"""The toolbox's strata group."""
