"""From sensor series to what the vehicle did."""
