"""For `panel serve dashboard/app.py`. It runs anew for each visitor."""

from tribrach.dashboard.frame import page

page().servable()
