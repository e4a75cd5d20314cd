"""Streams a folder's rows through reducers: cell by cell, several cells in step, or root by root."""
