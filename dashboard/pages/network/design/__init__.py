"""The tab on which a network is planned."""
