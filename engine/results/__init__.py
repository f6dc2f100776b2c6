"""A result as JSON, warnings, tables and sentences. The terminal, the page and the report share them."""
