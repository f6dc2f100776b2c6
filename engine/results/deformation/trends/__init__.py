"""What dates add to a comparison: series, velocities, the test of each trend, and forecasts."""
