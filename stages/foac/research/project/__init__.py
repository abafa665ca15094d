"""`foac init`: a new project with its own copy of the pipeline."""
