"""A module for each verb: the `Result` that it builds, and its public function. `_cli` has its flags."""
