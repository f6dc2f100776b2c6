"""Studies, models and methods. Private, and free of Panel and Bokeh."""
