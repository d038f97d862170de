"""File formats. Nothing here knows a model or a close."""
