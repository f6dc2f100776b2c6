"""The offline report, and the markup that pages share with it. It needs no Panel."""
