"""MicroPython firmware. Only the modules under boards/ touch pins."""
