"""Coverage studies: new values on a study's own design, and how often each method holds the truth."""
