"""What every layer needs: the exception for bad input, stepwise work, array names and safe writing."""
