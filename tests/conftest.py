import gc
import os

# Two processes on two cores gain nothing from BLAS's own threads, which spin while they wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000, 20, 20)  # pages are made of very many small objects, which each collection walks through


def pytest_collection_modifyitems(items):
    """Browser tests come last. Playwright keeps an event loop running, which a page's state takes for a notebook's."""
    items.sort(key=lambda item: item.path.parent.name == "browser")
