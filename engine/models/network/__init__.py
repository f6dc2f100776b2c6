"""Survey networks, with Type A and Type B influences through the whole adjustment (Niemeier and Tengen 2020)."""
