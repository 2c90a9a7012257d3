"""One module a command, each with `register(app)`.

Every module here is imported for `--help`, so each imports its heavy parts inside its function.
"""
