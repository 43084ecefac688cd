"""The command line: parsing, printing and exit codes over the typed API."""
