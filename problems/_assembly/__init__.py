"""The stages below, put together as a `Problem`."""
