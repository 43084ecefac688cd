"""The records of an instance, by subject. Each field is declared here once: see `about`."""
