"""The presets' time series, which are computed when first needed."""
