"""The methods applied to a whole Job: from named runs to a Result."""
