"""The examples, as ordinary study files."""
