"""The command line. Private: scripts rely on its commands, flags and JSON."""
