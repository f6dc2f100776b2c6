"""Lessons for JupyterLab. `tribrach notebooks` copies them out and opens them."""
