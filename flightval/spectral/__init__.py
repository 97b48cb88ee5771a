"""From series to spectra and modes."""
