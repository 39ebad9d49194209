"""A metroconf plugin."""
