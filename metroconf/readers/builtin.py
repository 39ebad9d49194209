"""The bundled readers, registered like any others."""
