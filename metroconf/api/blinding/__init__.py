"""``--blind``: labs get codes before any method sees the study, so that no result can hold a name."""
