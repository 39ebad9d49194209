"""The reference values of key comparisons: the committees' rules, travelling standards, and linking."""
