"""The check of a scenario file, for all commands that take one."""
