"""The kernel for equations of any form."""
