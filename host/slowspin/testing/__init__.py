"""Tools for testing a rig and its methods."""
