"""A root is found by `search`, computed by `refinement`, and then described by `classification` and
`isolation`."""
