"""The toolbox's frames group."""
