"""The default extractor, which needs no download."""
