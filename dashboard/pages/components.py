"""The components with a script of their own that only some views need.

A browser learns the components' classes when its page loads, so they must all exist by then. With one that is defined
later, Panel loses the first visitor's messages, and tells the other visitors nothing of the class.
"""

from ..controls.sheet import Sheet
from .data.files import Files
from .network.design.board import Board

__all__ = ["Board", "Files", "Sheet"]
