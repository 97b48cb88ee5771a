"""From bytes to series: one module per format, instrument profiles and data sets."""
