"""Reading and writing users' files: parsing, validation and versions."""
