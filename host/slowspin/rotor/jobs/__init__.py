"""A rotor model applied to a whole Job: from named runs to a Result."""
