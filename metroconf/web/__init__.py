"""``metroconf serve``: a local page. It uses only the public API, and computes nothing of its own."""
