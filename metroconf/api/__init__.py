"""The functions and classes that `metroconf` exports."""
