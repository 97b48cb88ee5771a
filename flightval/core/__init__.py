"""What every layer shares: the values, time, units, errors and the step protocol."""
