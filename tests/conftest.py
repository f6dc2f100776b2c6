def pytest_collection_modifyitems(items):
    """Browser tests come last. Playwright keeps an event loop running, which a page's state takes for a notebook's."""
    items.sort(key=lambda item: item.path.parent.name == "browser")
