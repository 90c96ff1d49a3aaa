"""The toolbox's sampling group."""
