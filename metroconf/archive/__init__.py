"""The HDF5 archive. schemas/archive.md describes its layout."""
