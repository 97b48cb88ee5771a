"""From results to HTML and figures."""
