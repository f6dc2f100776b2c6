"""Bokeh figures that redraw by updating their data sources."""
