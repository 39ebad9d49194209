"""The guard against pooling several quantities. docs/how-to/layouts.md states its rule."""
