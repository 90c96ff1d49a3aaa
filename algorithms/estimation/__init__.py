"""The toolbox's estimation group."""
