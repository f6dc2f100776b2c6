"""What a result says of a tolerance and of a plan: its JSON, its sentences and tables, and the list for the field."""
