"""The toolbox's planning group."""
