"""Values as people type them: in a flag, in a file, or from Python."""
