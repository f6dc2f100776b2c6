"""For `panel serve dashboard/app.py`. It runs anew for each visitor."""

from tribrach.dashboard.pages.frame import page

page().servable()
